"""Failures that the user can act on, split into those worth another try and the rest."""

import ctypes
import errno
import os
import re
import sys
from collections.abc import Callable, Iterable

import duckdb

RETRY_DELAYS_SECONDS = (1.0, 3.0, 8.0)


class RefreshError(Exception):
    """The refresh failed; the last published results stand. The message says what to do."""


class PassingFault(RefreshError):
    """A failure that may be gone in a moment: a file held open, a share that dropped out."""


_ON_WINDOWS = os.name == "nt"
_PASSING = {errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE, errno.ETIMEDOUT}
_DISK_FULL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
# Windows' own codes. Replacing or deleting an open file is "access denied", 5.
_HELD_OPEN = {5, 32, 33, 303, 1224}
_SHARE_LOST = {21, 51, 53, 54, 55, 58, 59, 64, 67, 71, 121, 1222, 1231, 1232, 1236}
_NO_ROOM = {39, 112, 1295, 1816}
# All that `open`, `read` and `write` keep of the first two sets.
_BLURRED = {errno.EACCES, errno.ENOENT, errno.EINVAL}
# As Rust, and so polars, gives the code. The file's name may follow.
_OS_ERROR = re.compile(r"\(os error (\d+)\)($|: )")


def error_number(error: BaseException) -> int | None:
    """The `errno` of the system call that failed, also where a library keeps only a message."""
    if code := _windows_code(error):
        if code in _NO_ROOM:
            return errno.ENOSPC
        if code in _HELD_OPEN | _SHARE_LOST:
            return errno.EBUSY
        return OSError(0, "", None, code).errno or errno.EINVAL
    if isinstance(error, OSError) and error.errno:
        return error.errno
    return _quoted_code(error, os.strerror, errno.errorcode)


def _windows_code(error: BaseException) -> int | None:
    if not _ON_WINDOWS:
        return None
    if isinstance(error, OSError) and error.errno:
        return getattr(error, "winerror", None)
    return _quoted_code(error, _windows_words, _HELD_OPEN | _SHARE_LOST | _NO_ROOM)


def _windows_words(code: int) -> str:
    if sys.platform == "win32":
        return ctypes.FormatError(code)
    return f"Windows error {code}"


def _quoted_code(
    error: BaseException, words: Callable[[int], str], codes: Iterable[int]
) -> int | None:
    message = str(error).rstrip()
    if found := _OS_ERROR.search(message):
        return int(found[1])
    if isinstance(error, duckdb.OperationalError | duckdb.FatalException):
        # DuckDB quotes the system, so the system is asked for its words, in its present language.
        for code in codes:
            ending = r'(\s|\\[rn])*("|$)'  # It may stand within JSON.
            if re.search(f": {re.escape(words(code))}{ending}", message, re.MULTILINE):
                return code
    return None


def is_disk_full(error: BaseException) -> bool:
    return error_number(error) in _DISK_FULL


def may_be_held_or_lost(error: BaseException) -> bool:
    """Whether Windows may mean a file that another program holds, or a share that has dropped.

    It may as well mean a lasting want of permission. Only another try can tell.
    """
    if code := _windows_code(error):
        return code in _HELD_OPEN | _SHARE_LOST
    return _ON_WINDOWS and isinstance(error, OSError) and error.errno in _BLURRED


def is_passing(error: BaseException) -> bool:
    return (
        isinstance(error, PassingFault)
        or may_be_held_or_lost(error)
        or (isinstance(error, OSError) and error_number(error) in _PASSING)
    )


def is_out_of_memory(error: BaseException) -> bool:
    is_said = isinstance(error, MemoryError | duckdb.OutOfMemoryException)
    return is_said or error_number(error) == errno.ENOMEM


def is_outside_fault(error: BaseException) -> bool:
    """Whether it comes of a file, the disk or memory, as against wrong code or SQL of ours."""
    outside = RefreshError | OSError | duckdb.OperationalError | duckdb.FatalException
    # A wrong checksum has no class of its own.
    return isinstance(error, outside) or type(error) is duckdb.Error


def explain(error: BaseException) -> str:
    """One readable message for any failure."""
    if isinstance(error, RefreshError):
        return str(error)
    if is_out_of_memory(error):
        return f"The memory is used up ({error}). Close other programs, and run again."
    if is_disk_full(error):
        return f"The disk is full ({error}). Free some space and run again."
    if may_be_held_or_lost(error):
        return (
            f"{error}. Close the file in other programs, check that its drive or share is "
            "connected and that this user may use it, and run again."
        )
    if isinstance(error, OSError | duckdb.IOException):
        return f"{error}. Check that the plant's folder can be read and written, and run again."
    return f"Unexpected {type(error).__name__}: {error}. Run again with --debug to see where."
