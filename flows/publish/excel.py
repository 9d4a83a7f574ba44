"""Writing the published tables to an Excel workbook, a row at a time."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import xl_rowcol_to_cell

from ...schemas.catalog import CATALOG, WINDOW_TABLES
from ...schemas.catalog.model import Column, Table
from ..database import Database
from .wall_clock import define_wall_clock

Row = Sequence[Any]

# Excel's limits: rows below the header, UTF-16 units in a cell, characters in a sheet's name.
SHEET_ROWS = 1_048_575
_CELL_UNITS = 32_767
_NAME_LENGTH = 31
# Fits a cell with room for a remark, even if every character takes two units.
_PIECE_LENGTH = 16_000
_LONG_TEXTS = "long_texts"
_BATCH_ROWS = 2048
_HEADER = {"bold": True, "bg_color": "#E8ECF1", "bottom": 1}
_FIXED_FORMATS = {
    "BIGINT": (10, "#,##0"),
    "BOOLEAN": (8, "General"),
    "DATE": (12, "yyyy-mm-dd"),
    "TIMESTAMP": (20, "yyyy-mm-dd hh:mm:ss"),
    "TIMESTAMPTZ": (20, "yyyy-mm-dd hh:mm:ss"),
}


@dataclass(frozen=True)
class _Heading:
    """A column without a number format holds text."""

    name: str
    width: int
    number_format: str | None = None


def write_workbook(
    results: Database, path: Path, scratch: Path, progress: Callable[[float], None]
) -> list[str]:
    """Returns a notice for each of Excel's limits that had to be worked round."""
    define_wall_clock(results)
    sources = _published(results)
    sizes = {name: results.value(f"select count(*) from {name}") for name in sources}
    total, done = sum(sizes.values()), 0

    def rows(name: str) -> Iterator[Row]:
        nonlocal done
        results.connection.execute(_query(name, sources[name]))
        while batch := results.connection.fetchmany(_BATCH_ROWS):
            yield from batch
            done += len(batch)
            progress(done / total)

    book = _Book(path, scratch)
    meanings = [(t.name, c.name, c.description) for t in CATALOG.values() for c in t.columns]
    headings = [_Heading("table", 26), _Heading("column", 30), _Heading("description", 110)]
    book.add_table("columns", "What each column means.", headings, meanings, len(meanings))
    for name, table in sources.items():
        about = (
            table.description if name in CATALOG else f"{table.name}: one snapshot for each as_of."
        )
        headings = _headings(results, name, table)
        frozen = len(table.key) if len(table.key) <= 3 else 1
        book.add_table(name, about, headings, rows(name), sizes[name], frozen)
    plant, as_of, zone = results.rows("select plant, as_of, timezone from plant")[0]
    return book.finish(f"{plant}, as of {as_of}", f"Times are on the plant's wall clock ({zone}).")


def _published(results: Database) -> dict[str, Table]:
    """The results of an earlier release lack some tables and columns."""
    tables = CATALOG | {f"history.{table.name}": table for table in WINDOW_TABLES}
    query = "select schema_name || '.' || table_name, column_name from duckdb_columns()"
    held = {(name.removeprefix("main."), column) for name, column in results.rows(query)}
    return {
        name: replace(table, values=tuple(c for c in table.values if (name, c.name) in held))
        for name, table in tables.items()
        if (name, table.columns[0].name) in held
    }


def _query(name: str, table: Table) -> str:
    # Excel has no time zones.
    columns = (
        f'wall_clock("{column.name}")' if column.type == "TIMESTAMPTZ" else f'"{column.name}"'
        for column in table.columns
    )
    if name not in CATALOG:
        order = "order by as_of, rowid"
    else:
        # A table is stored in the order of its key.
        order = "order by 1, 2" if table.query else ""
    return f"select {', '.join(columns)} from {name} {order}"


def _headings(results: Database, name: str, table: Table) -> list[_Heading]:
    def extent(column: Column) -> str:
        value = f'"{column.name}"'
        if column.type == "DOUBLE":
            return f"(max(abs({value})), bool_and({value} = round({value})))"
        return f"max(length({value}))" if column.type == "VARCHAR" else "null"

    extents = results.rows(f"select {', '.join(map(extent, table.columns))} from {name}")[0]
    return [_heading(*each) for each in zip(table.columns, extents, strict=True)]


def _heading(column: Column, extent: Any) -> _Heading:
    """Formats only show fewer digits. The cells hold them all."""
    if column.type == "VARCHAR":
        return _Heading(column.name, min(extent or 0, 70) + 2)
    if column.type != "DOUBLE":
        return _Heading(column.name, *_FIXED_FORMATS[column.type])
    largest, is_whole = extent[0] or 0, extent[1]
    width = len(f"{largest:,.4f}") + 2
    if column.high == 1 or (largest < 2 and not is_whole):
        return _Heading(column.name, width, "0.0000")
    return _Heading(column.name, width, "#,##0" if is_whole else "#,##0.00")


class _Book:
    def __init__(self, path: Path, scratch: Path) -> None:
        options = {"constant_memory": True, "tmpdir": str(scratch), "use_zip64": True}
        self._book = xlsxwriter.Workbook(str(path), options)
        self._contents = self._book.add_worksheet("contents")
        self._header = self._book.add_format(_HEADER)
        # Keeps "=A1" or "007" as text even after someone has edited the cell.
        self._text = self._book.add_format({"quote_prefix": True})
        self._sheets: list[tuple[str, int, str]] = []
        self._long_texts: list[tuple[str, str, int, str]] = []
        self._notices: list[str] = []

    def add_table(
        self,
        name: str,
        description: str,
        headings: Sequence[_Heading],
        rows: Iterable[Row],
        size: int,
        frozen_columns: int = 0,
    ) -> None:
        remaining, count = iter(rows), max(math.ceil(size / SHEET_ROWS), 1)
        for index in range(count):
            suffix = f" ({index + 1})" if index else ""
            sheet = self._book.add_worksheet(name[: _NAME_LENGTH - len(suffix)] + suffix)
            sheet.freeze_panes(1, frozen_columns)
            written = self._fill(sheet, headings, islice(remaining, SHEET_ROWS))
            self._sheets.append(
                (sheet.name, written, f"{name}, continued." if index else description)
            )
        if count > 1:
            self._notices.append(f"{name} is too long for one sheet, and runs over {count}.")

    def _fill(self, sheet: Any, headings: Sequence[_Heading], rows: Iterable[Row]) -> int:
        styles = []
        for place, heading in enumerate(headings):
            number_format = heading.number_format
            styles.append(number_format and self._book.add_format({"num_format": number_format}))
            # The filter's button covers the end of a header.
            sheet.set_column(place, place, max(heading.width, len(heading.name) + 4))
            sheet.write_string(0, place, heading.name, self._header)
        line = 0
        for line, row in enumerate(rows, 1):
            for place, value in enumerate(row):
                if isinstance(value, str):
                    self._write_text(sheet, line, place, value)
                elif value is not None:
                    sheet.write(line, place, value, styles[place])
        sheet.autofilter(0, 0, line, len(headings) - 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return line

    def _write_text(self, sheet: Any, line: int, place: int, text: str) -> None:
        if len(text) > _PIECE_LENGTH and len(text.encode("utf-16-le")) > 2 * _CELL_UNITS:
            cell = xl_rowcol_to_cell(line, place)
            self._long_texts += [
                (sheet.name, cell, piece, text[first : first + _PIECE_LENGTH])
                for piece, first in enumerate(range(0, len(text), _PIECE_LENGTH), 1)
            ]
            text = f"[Cut short; whole in the sheet {_LONG_TEXTS}] {text[:_PIECE_LENGTH]}"
        sheet.write_string(line, place, text, self._text)

    def finish(self, title: str, remark: str) -> list[str]:
        if pieces := self._long_texts:
            headings = [
                _Heading("sheet", 26),
                _Heading("cell", 10),
                _Heading("piece", 8, "0"),
                _Heading("text", 110),
            ]
            about = "Each text that is too long for a cell, in pieces."
            self.add_table(_LONG_TEXTS, about, headings, pieces, len(pieces))
            self._notices.append(f"Text too long for a cell is whole in the sheet {_LONG_TEXTS}.")
        self._write_contents(title, " ".join([remark, *self._notices]))
        try:
            self._book.close()
        except FileCreateError as error:
            # It wraps the OSError, such as that of a full disk.
            raise error.args[0] from None
        return self._notices

    def _write_contents(self, title: str, remark: str) -> None:
        sheet, style = self._contents, self._book.add_format
        sheet.set_column(0, 0, 34)
        sheet.set_column(1, 1, 11)
        sheet.set_column(2, 2, 140)
        sheet.write_string(0, 0, title, style({"bold": True, "size": 14, "quote_prefix": True}))
        sheet.write_string(1, 0, remark)
        sheet.write_row(3, 0, ("sheet", "rows", "description"), self._header)
        sheet.freeze_panes(4, 0)
        number, indented = style({"num_format": "#,##0"}), style({"indent": 1})
        for line, (name, rows, description) in enumerate(self._sheets, 4):
            sheet.write_url(line, 0, f"internal:'{name}'!A1", string=name)
            sheet.write_number(line, 1, rows, number)
            sheet.write_string(line, 2, description, indented)
