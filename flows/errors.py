"""Failures that the user can act on, split into those worth another try and the rest."""

import ctypes
import errno
import os
import re
import sys

import duckdb


class RefreshError(Exception):
    """The refresh failed; the last published results stand. The message says what to do."""


class PassingFault(RefreshError):
    """A failure that may be gone in a moment: a file held open, a share that dropped out."""


_PASSING = {errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE, errno.ETIMEDOUT}
_DISK_FULL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
# As Rust, and so polars, ends a message.
_OS_ERROR = re.compile(r"\(os error (\d+)\)$")


def error_number(error: BaseException) -> int | None:
    """The `errno` of the system call that failed, also where a library keeps only a message."""
    if isinstance(error, OSError) and error.errno:
        return error.errno
    message = str(error).rstrip()
    if found := _OS_ERROR.search(message):
        code = int(found[1])
        return OSError(0, "", None, code).errno if sys.platform == "win32" else code
    if isinstance(error, duckdb.OperationalError | duckdb.FatalException):
        # DuckDB quotes the system, so the system is asked for its words, in its present language.
        for words, number in _system_messages().items():
            if re.search(rf': {re.escape(words)}\s*("|$)', message, re.MULTILINE):
                return number
    return None


def _system_messages() -> dict[str, int]:
    messages = {os.strerror(number): number for number in errno.errorcode}
    if sys.platform == "win32":
        # ERROR_HANDLE_DISK_FULL and ERROR_DISK_FULL
        messages |= {ctypes.FormatError(code): errno.ENOSPC for code in (39, 112)}
    return messages


def is_passing(error: BaseException) -> bool:
    return isinstance(error, PassingFault) or (
        isinstance(error, OSError) and error_number(error) in _PASSING
    )


def is_outside_fault(error: BaseException) -> bool:
    """Whether it comes of a file, the disk or memory, as against wrong code or SQL of ours."""
    outside = RefreshError | OSError | duckdb.OperationalError | duckdb.FatalException
    # A wrong checksum has no class of its own.
    return isinstance(error, outside) or type(error) is duckdb.Error


def explain(error: BaseException) -> str:
    """One readable message for any failure."""
    if isinstance(error, RefreshError):
        return str(error)
    if error_number(error) in _DISK_FULL:
        return f"The disk is full ({error}). Free some space and run again."
    if isinstance(error, OSError | duckdb.IOException):
        return f"{error}. Check that the plant's folder can be read and written, and run again."
    return f"Unexpected {type(error).__name__}: {error}. Run again with --debug to see where."
