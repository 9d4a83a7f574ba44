"""Excel and OpenDocument workbooks. Every cell is read as text, so that mixed columns survive."""

import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from fnmatch import fnmatchcase
from xml.parsers.expat import ExpatError

import fastexcel
import polars as pl

from ....schemas.section import name_key, suggestion
from ....schemas.sources import Source
from .. import limits
from ..result import RefusedFile
from .date_system import day_zero
from .merged_cells import find_header, spread
from .merged_ranges import Merge, merged_ranges
from .table import HEAD_ROWS, Chunk, Fits, Row, Table, as_text, filled, joined
from .workbook_repairs import repaired
from .workbook_size import check_size

# A hidden sheet with no more rows than this is taken for a template with its examples.
_TEMPLATE_ROWS = 3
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
            check_size(content)
            content = repaired(content)
        book = fastexcel.read_excel(content)
        chosen = _chosen(book.sheet_names, source.sheet)
        sheets = [
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in chosen
        ]
        sheets = [sheet for sheet in sheets if sheet.height]
        zero = _day_zero(content)
        merges = _merges(content, [book.sheet_names.index(sheet.name) for sheet in sheets])
        tables = [_table(*each, zero, source, fits) for each in zip(sheets, merges, strict=True)]
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise RefusedFile(
            "it is not a workbook that can be opened: it may be cut off, protected by a password, "
            "or a zip archive. Save it again as .xlsx or CSV, or unpack it."
        ) from None
    fitting = [table for table in tables if fits(table.names)]
    if source.sheet in (None, "*"):
        hidden = {sheet.name for sheet in sheets if sheet.visible != "visible"}
        fitting = _shown(fitting, hidden, source.sheet == "*")
        tables = [table for table in tables if table.sheet not in hidden] or tables
    if len(fitting) > 1 and source.sheet is None:
        names = ", ".join(f"'{table.sheet}'" for table in fitting)
        raise RefusedFile(
            f"the sheets {names} all have the source's columns. Choose one with "
            f'sheet = "{fitting[0].sheet}", or read them all with sheet = "*".'
        )
    return fitting or sorted(tables, key=lambda table: -len(table.sample))


def _shown(tables: list[Table], hidden: set[str], reads_all: bool) -> list[Table]:
    """Without the hidden sheets, unless there are no others. Past months are often hidden, so
    where all sheets are asked for, only templates are left out.
    """
    if all(table.sheet in hidden for table in tables):
        return tables
    kept, messages = [], []
    for table in tables:
        if table.sheet not in hidden:
            kept.append(table)
        elif reads_all and len(table.sample) > _TEMPLATE_ROWS:
            kept.append(table)
            messages.append(
                f"The hidden sheet '{table.sheet}' was read too. If it is an old copy or an "
                'example, delete it, or name the others with a pattern such as sheet = "Week *". '
                'If its rows count, write sheet = "?*".'
            )
        elif table.sample:
            messages.append(
                f"The hidden sheet '{table.sheet}' has the source's columns and was left out. If "
                'its rows count, unhide it, or read every sheet with sheet = "?*".'
            )
    kept[0].assumptions.extend(("hidden_sheet", message) for message in messages)
    return kept


def _merges(content: bytes, sheets: list[int]) -> list[list[Merge]]:
    try:
        return merged_ranges(content, sheets)
    except (struct.error, LookupError, ValueError, StopIteration, ExpatError):
        raise RefusedFile(
            "the workbook is damaged where it lists its sheets and their merged cells. "
            "Save it again as .xlsx or CSV."
        ) from None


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


def _table(
    sheet: fastexcel.ExcelSheet, merges: list[Merge], zero: date, source: Source, fits: Fits
) -> Table:
    cells = pl.DataFrame(sheet)
    limits.check(cells.width, limits.COLUMNS, "columns")
    # Empty columns to the left of the table are not among the cells.
    margin = sheet.selected_columns[0].absolute_index if merges else 0
    merges = [
        merge._replace(left=merge.left - margin, right=merge.right - margin)
        for merge in merges
        if 0 <= merge.left - margin < cells.width
    ]
    head: list[Row] = list(as_text(cells.head(HEAD_ROWS)).rows())
    if source.header:
        names: Row = source.header
        skipped = 0
    else:
        names, skipped = find_header(head, merges, fits)
    written = cells.slice(skipped).select(
        _as_shown(pl.nth(at)).alias(str(at)) for at in range(cells.width)
    )
    below = [m._replace(top=m.top - skipped, bottom=m.bottom - skipped) for m in merges]
    body, copies = spread(written, below, names)

    def chunks(wanted: Sequence[int]) -> Iterator[Chunk]:
        empty = pl.repeat(None, body.height, dtype=pl.String, eager=True)
        columns = {str(at): body.get_column(str(at), default=empty) for at in wanted}
        for at in wanted:
            _check_not_half_converted(columns[str(at)], names[at])
        yield Chunk(
            pl.DataFrame(columns),
            lambda at: (at.cast(pl.Int64) + skipped + 1, joined(written[at])),
            copies,
        )

    header = "no header" if source.header else f"header in row {skipped}"
    sample = [row for row in as_text(body.head(HEAD_ROWS)).rows() if filled(row)]
    form = f"workbook, sheet '{sheet.name}', {header}"
    table = Table(form, names, sample, chunks, sheet.name, ".", day_zero=zero)
    # Behind a query, nothing tells a quantity's copies from its first cell.
    for at, rows in copies.items() if source.query and not source.log.has_spans else ():
        if body[at].gather(rows).cast(pl.Float64, strict=False).count():
            message = (
                f"The query sees a merged number in '{names[int(at)]}' once for each of its cells. "
                "If it is their sum, unmerge the cell and leave the number in the first."
            )
            table.assumptions.append(("merged_quantity", message))
    return table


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
