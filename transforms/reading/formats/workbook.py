"""Excel and OpenDocument workbooks. Every cell is read as text, so that mixed columns survive."""

import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from fnmatch import fnmatchcase
from io import BytesIO

import fastexcel
import polars as pl

from ....schemas.section import name_key, suggestion
from ....schemas.sources import Source
from .. import limits
from ..result import RefusedFile
from .date_system import day_zero
from .table import HEAD_ROWS, Chunk, Fits, Row, Table, as_text, filled, joined, likely_header
from .workbook_repairs import SHEET, repaired

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
# fastexcel writes a duration as that long after day zero, in the 1900 or the 1904 date system.
# The first counts a 29 February 1900, so that 59 and 60 days come as one date and are left out.
_DURATION_DAYS = {
    str(zero + timedelta(days)): f"{days} days"
    for zero, span in (
        (date(1899, 12, 31), range(1, 59)),
        (date(1899, 12, 30), range(61, 366)),
        (date(1904, 1, 1), range(1, 366)),
    )
    for days in span
}


def workbook_tables(content: bytes, source: Source, fits: Fits) -> list[Table]:
    try:
        if content.startswith(b"PK"):
            _check_size(content)
            content = repaired(content)
        book = fastexcel.read_excel(content)
        sheets = [
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            for name in _chosen(book.sheet_names, source.sheet)
        ]
        zero = _day_zero(content)
        tables = [
            _table(sheet.name, pl.DataFrame(sheet), zero, source, fits)
            for sheet in sheets
            if sheet.height
        ]
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise RefusedFile(
            "it is not a workbook that can be opened: it may be cut off, protected by a password, "
            "or a zip archive. Save it again as .xlsx or CSV, or unpack it."
        ) from None
    fitting = [table for table in tables if fits(table.names)]
    if len(fitting) > 1 and source.sheet is None:
        names = ", ".join(f"'{table.sheet}'" for table in fitting)
        raise RefusedFile(
            f"the sheets {names} all have the source's columns. Choose one with "
            f'sheet = "{fitting[0].sheet}", or read them all with sheet = "*".'
        )
    return fitting or sorted(tables, key=lambda table: -len(table.sample))


def _day_zero(content: bytes) -> date:
    try:
        return day_zero(content)
    except (struct.error, IndexError, ValueError):
        raise RefusedFile(
            "the workbook is damaged where it says from which year it counts dates. "
            "Save it again as .xlsx or CSV."
        ) from None


def _chosen(names: list[str], sheet: str | int | None) -> list[str]:
    if sheet is None:
        return names
    wanted = name_key(str(sheet))
    chosen = [name for name in names if name_key(name) == wanted]
    if isinstance(sheet, int):
        chosen = names[sheet - 1 : sheet] or chosen
    chosen = chosen or [name for name in names if fnmatchcase(name_key(name), wanted)]
    if not chosen:
        raise RefusedFile(f"it has no sheet '{sheet}'. {suggestion(str(sheet), names)}")
    return chosen


def _table(sheet: str, cells: pl.DataFrame, zero: date, source: Source, fits: Fits) -> Table:
    limits.check(cells.width, limits.COLUMNS, "columns")
    head: list[Row] = list(as_text(cells.head(HEAD_ROWS)).rows())
    if source.header:
        names: Row = source.header
        skipped = 0
    else:
        at = next((at for at, row in enumerate(head) if fits(row)), likely_header(head))
        names, skipped = head[at], at + 1
    body = cells.slice(skipped).select(
        _as_shown(pl.nth(at)).alias(str(at)) for at in range(cells.width)
    )

    def chunks(wanted: Sequence[int]) -> Iterator[Chunk]:
        empty = pl.repeat(None, body.height, dtype=pl.String, eager=True)
        columns = {str(at): body.get_column(str(at), default=empty) for at in wanted}
        for at in wanted:
            _check_not_half_converted(columns[str(at)], names[at])
        yield Chunk(
            pl.DataFrame(columns),
            lambda at: (at.cast(pl.Int64) + skipped + 1, joined(body[at])),
        )

    header = "no header" if source.header else f"header in row {skipped}"
    sample = [row for row in as_text(body.head(HEAD_ROWS)).rows() if filled(row)]
    form = f"workbook, sheet '{sheet}', {header}"
    return Table(form, names, sample, chunks, sheet, ".", day_zero=zero)


def _as_shown(cell: pl.Expr) -> pl.Expr:
    """Cells of a time of day lose the day zero that they come with, and dates their midnight."""
    cell = cell.str.replace(r"^(1899-12-3[01]|1904-01-01) ", "")
    cell = cell.str.replace(r"^(1900-01-01|1904-01-02) 00:00:00$", "24:00:00")
    days = cell.str.head(10).replace_strict(_DURATION_DAYS, default=None, return_dtype=pl.String)
    cell = pl.coalesce(days + cell.str.slice(10), cell)
    is_timed = cell.str.contains(r"^\d{4}-\d\d-\d\d \d") & ~cell.str.ends_with(" 00:00:00")
    return pl.when(is_timed.any()).then(cell).otherwise(cell.str.strip_suffix(" 00:00:00"))


def _check_not_half_converted(cells: pl.Series, heading: str) -> None:
    """In the wrong locale a spreadsheet reads 02/03 as 3 February, and leaves 13/03 as text."""
    patterns = (r"^\d{4}-(\d\d)-(\d\d)", r"^(\d\d?)[/.-](\d\d?)[/.-]\d\d")
    dates, texts = (
        cells.str.extract_groups(pattern).struct.unnest().drop_nulls().cast(pl.Int8, strict=False)
        for pattern in patterns
    )
    if (
        texts.height
        and (texts.max_horizontal() > 12).all()
        and (dates.max_horizontal() <= 12).all()
        and (dates[:, 0] != dates[:, 1]).any()
        and set(dates[:, 1]) & set(texts.min_horizontal())
    ):
        raise RefusedFile(
            f"in '{heading}', dates up to the 12th are date cells and later ones are text, so the "
            "spreadsheet has probably swapped day and month. Use the original export instead."
        )


def _check_size(content: bytes) -> None:
    with zipfile.ZipFile(BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits.check_unpacked(size, len(content), limits.IN_MEMORY_BYTES)
        for name in archive.namelist():
            if SHEET.fullmatch(name):
                with archive.open(name) as sheet:
                    stated = _area(_DIMENSION.findall(start := sheet.read(4096)))
                    # Formatting alone widens the stated range, but takes no memory.
                    if not 1 < stated <= limits.SHEET_CELLS:
                        stated = _area(_FILLED_CELL.findall(start + sheet.read()))
                if stated > limits.SHEET_CELLS:
                    raise RefusedFile(
                        f"a sheet spans more than the limit of {limits.SHEET_CELLS:,} cells. "
                        "Delete stray cells far from the table, or save the table as CSV."
                    )


def _area(cells: list[tuple[bytes, bytes]]) -> int:
    """How many cells lie between A1 and the farthest row and column of these."""
    letters = max((column for column, _ in cells), key=lambda c: (len(c), c), default=b"")
    width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    return width * max((int(row) for _, row in cells), default=0)
