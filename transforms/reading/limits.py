"""Sizes far above any real log, beyond which a file is refused before it exhausts the memory."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil

from .result import RefusedFile

LINE_BYTES = 1_000_000
COLUMNS = 5_000
ROWS = 100_000_000
# Of one machine or station: 23 a second.
DAY_ROWS = 2_000_000
# Of rates, shifts or plans, which become Python objects.
TABLE_ROWS = 1_000_000
REJECTED_ROWS = 2_000_000
# Text is unpacked as it is read; a workbook or a JSON array is held in memory whole.
UNPACKED_BYTES = 10_000_000_000
IN_MEMORY_BYTES = 1_000_000_000
PACKING_RATIO = 500
SHEET_CELLS = 50_000_000

# Less than a block of text, so that a refusal comes before the first block is parsed.
_ANY_RATIO_BYTES = 15_000_000

# About twice what a row takes while it is read, and while it is summed.
_READ_ROW_BYTES = 250
_SUMMED_ROW_BYTES = 500
_ROWS_ON_ANY_COMPUTER = 12_000_000
_CONTAINER_LIMITS = ("memory.max", "memory/memory.limit_in_bytes")

_LARGE_FILE_ROWS = 3_000_000
_large_file = threading.Lock()
_reader = threading.local()


@cache
def memory_bytes() -> int:
    """What the computer has, or the less that a container or `ulimit` allows."""
    sizes = [psutil.virtual_memory().total]
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path("/sys/fs/cgroup", name).read_bytes()))
    if sys.platform != "win32":
        import resource

        sizes += [resource.getrlimit(cap)[0] for cap in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return int(min(size for size in sizes if size > 0))


def file_rows() -> int:
    return min(ROWS, max(_ROWS_ON_ANY_COMPUTER, memory_bytes() // _READ_ROW_BYTES))


def station_rows() -> int:
    """The most rows of one station that a refresh sums."""
    return max(_ROWS_ON_ANY_COMPUTER, memory_bytes() // _SUMMED_ROW_BYTES)


@contextmanager
def one_large_file_at_a_time() -> Iterator[None]:
    """In here, a thread whose file proves large waits in `check_rows` for others to end theirs."""
    _reader.has_turn = False
    try:
        yield
    finally:
        if vars(_reader).pop("has_turn"):
            _large_file.release()


def check_rows(rows: int) -> None:
    check(rows, file_rows(), "rows")
    if rows > _LARGE_FILE_ROWS and not getattr(_reader, "has_turn", True):
        _reader.has_turn = _large_file.acquire()


def check(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise RefusedFile(
            f"it has more than the limit of {limit:,} {what}. "
            "Check that it is a log, and export it in smaller parts."
        )


def check_unpacked(unpacked: int, packed: int, limit: int) -> None:
    check(unpacked, limit, "bytes when unpacked")
    if unpacked > max(_ANY_RATIO_BYTES, packed * PACKING_RATIO):
        raise RefusedFile(
            f"it unpacks to more than the limit of {PACKING_RATIO} times its size. "
            "Check that it is a log, and save it unpacked or as CSV."
        )
