"""Tells a file's format from its content, and opens its tables."""

import re
from contextlib import suppress
from pathlib import Path

from ....schemas.sources import Source
from .. import limits
from ..result import RefusedFile
from .decoding import BLOCK_BYTES, TextFile, unpacked, wide_encoding
from .delimited import delimited_table
from .json_lines import json_table
from .parquet import parquet_table
from .table import HEAD_ROWS, Fits, Table

_PARQUET = b"PAR1"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_HEAD_BYTES = 64_000
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]")
_JSON = re.compile(r'\s*(?:(?://|#|```).*\n\s*)*(\[\s*)?\{\s*"|\s*\[\s*\]\s*$')
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)|%PDF", re.IGNORECASE)
_FORMATS = (
    "Export it as CSV, an Excel workbook, Parquet or JSON Lines, or narrow the source's path."
)


def open_tables(path: Path, source: Source, fits: Fits) -> list[Table]:
    """The file's table, or a workbook's; none if it is empty."""
    start = next(unpacked(path, 4096), b"")
    if start.startswith(_WORKBOOKS):
        # Only plants with workbooks pay for this import.
        from .workbook import workbook_tables

        return workbook_tables(_whole(path), source, fits)
    if start.startswith(_PARQUET):
        with path.open("rb") as packed:
            return [parquet_table(path if packed.read(4) == _PARQUET else _whole(path))]
    if start.startswith(b"SQLite format 3\0") or (start[8:12] == b"DUCK" and b"\0" in start[:16]):
        raise RefusedFile('it is a database. Add query = "select * from TABLE" to the source.')
    if not wide_encoding(start) and len(_CONTROL_BYTES.findall(start)) > len(start) / 50:
        raise RefusedFile(f"it is not text, nor in any other format of a log. {_FORMATS}")
    file = TextFile(path, source)
    head = _head(file)
    opening = "\n".join(head)
    if not opening.strip():
        return []
    if _MARKUP.match(opening):
        raise RefusedFile(f"it holds HTML, XML or PDF, whatever its name says. {_FORMATS}")
    if _JSON.match(opening):
        table = json_table(file, head)
        return [table] if table.names or "{" in opening else []
    return [delimited_table(file, head, source, fits)]


def sheet_names(path: Path) -> list[str]:
    """Empty if the file is no workbook."""
    if not next(unpacked(path, 4096), b"").startswith(_WORKBOOKS):
        return []
    import fastexcel

    with suppress(fastexcel.FastExcelError):
        return fastexcel.read_excel(_whole(path)).sheet_names
    # `open_tables` says what is wrong with it.
    return []


def _head(file: TextFile) -> list[str]:
    """The first lines, down to `HEAD_ROWS` below the first that is not blank."""
    text = ""
    for block in file.blocks(_HEAD_BYTES):
        text += block.decode()
        if text.lstrip().count("\n") >= HEAD_ROWS or len(text) > 2 * limits.LINE_BYTES:
            break
    blank = text[: len(text) - len(text.lstrip())].count("\n")
    return text.split("\n")[: blank + HEAD_ROWS]


def _whole(path: Path) -> bytes:
    content = bytearray()
    for piece in unpacked(path, BLOCK_BYTES):
        content += piece
        limits.check(len(content), limits.IN_MEMORY_BYTES, "bytes")
    return bytes(content)
