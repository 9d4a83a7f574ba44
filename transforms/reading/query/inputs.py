"""The tables that a query reads: text under the file's headings, and `line_number`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from ....schemas.section import name_key
from ....schemas.sources import Source
from .. import limits
from ..formats import open_tables, sheet_names
from ..formats.table import FLAW, SURPLUS, Chunk, Row, Table, as_text
from ..layout import fits
from ..result import RefusedFile
from .job import LINE_NUMBER, size_of

ROWS = "rows"
SHEET_NAME = "sheet_name"
TEXT = "text"

# Texts and comments, which name nothing; then a name in quotes; then a bare one.
_TOKEN = re.compile(r"""'[^']*'|--[^\n]*|/\*.*?\*/|"((?:[^"]|"")*)"|(\w+)""", re.DOTALL)
_WINDOW_FRAME = re.compile(r"(?i)\brows\s+(between|unbounded|current|only|\d+)\b")
_VALUE = re.compile(r"[\W\d]*\d[\W\d]*|.*\d:\d\d.*")


@dataclass(frozen=True)
class Input:
    name: str
    rows: pl.DataFrame
    # The file's table, or the sheets that were put one below the other.
    tables: list[Table]
    # LINE_NUMBER, TEXT, FLAW and SURPLUS of each line. One with a flaw is not among `rows`.
    lines: pl.DataFrame


def open_inputs(path: Path, source: Source) -> tuple[list[Input], list[str]]:
    """The tables that the query names, and the names of all sheets if the file is a workbook."""
    words = _words(_WINDOW_FRAME.sub("", source.query or ""))
    sheets = sheet_names(path)
    named = [sheet for sheet in sheets if _key(sheet) in words]
    found = {}
    if not sheets or (ROWS in words and ROWS not in map(_key, named)):
        found[ROWS] = _open(path, source, words, not named)
        if len(found[ROWS]) > 1 and source.sheet is None:
            raise RefusedFile(
                "the query reads `rows`, but the workbook has several sheets. Name one in the "
                f'query, or in the source: sheet = "{found[ROWS][0].sheet}".'
            )
    is_alone = len(found) + len(named) == 1
    for sheet in named:
        # `header` is that of `rows`, if the query reads it.
        keys = {"sheet": sheet, "header": () if ROWS in found else source.header}
        found[_tidy(sheet)] = _open(path, source.model_copy(update=keys), words, is_alone)
    inputs = [
        _input(name, tables, name == ROWS and SHEET_NAME in words)
        for name, tables in found.items()
        if tables
    ]
    return inputs, sheets


def _tidy(heading: str) -> str:
    return " ".join(heading.split())


def _key(heading: str) -> str:
    return name_key(_tidy(heading))


def _words(sql: str) -> set[str]:
    names = (quoted.replace('""', '"') or bare for quoted, bare in _TOKEN.findall(sql))
    return set(map(_key, filter(None, names)))


def _open(path: Path, source: Source, words: set[str], is_alone: bool) -> list[Table]:
    mapped = ([named] if isinstance(named, str) else named for named in source.columns.values())
    known = words | {_key(name) for names in mapped for name in names if name}
    is_header = partial(_is_header, source, known)
    tables = []
    for table in open_tables(path, source, is_header):
        if source.header or _has_headings(table, known, is_alone):
            tables.append(table)
            continue
        width = max(map(len, [table.names, *table.sample]))
        keys = {"sheet": table.sheet, "header": tuple(_headings([""] * width))}
        tables += open_tables(path, source.model_copy(update=keys), is_header)
    return tables


def _is_header(source: Source, known: set[str], row: Row) -> bool:
    """It has two of the query's names. `From,2026-03-01,To,2026-03-07` is a title all the same."""
    if any(map(_VALUE.fullmatch, row)):
        return False
    return len(known.intersection(map(_key, row))) > 1 or fits(source, row)


def _has_headings(table: Table, known: set[str], is_alone: bool) -> bool:
    """Not if the query asks for `column2` and there is none, or a row of data would be lost."""
    headings = set(map(_key, _headings(table.names)))
    if is_alone and any(re.fullmatch(r"column[1-9]\d*", word) for word in known - headings):
        return False
    values = set(filter(_VALUE.fullmatch, headings))
    return not values or bool((headings - values) & known)


def _headings(names: Row, reserved: Iterable[str] = ()) -> list[str]:
    """The third is `column3` if it has no name. A second `Time` is `Time_2`."""
    headings, taken = [], {*reserved}
    for place, name in enumerate(names, 1):
        heading = stem = _tidy(name) or f"column{place}"
        count = 1
        while _key(heading) in taken:
            count += 1
            heading = f"{stem}_{count}"
        taken.add(_key(heading))
        headings.append(heading)
    return headings


def _input(name: str, tables: list[Table], has_sheet_name: bool) -> Input:
    rows, lines, size = [], [], 0
    # Sheets may spell a heading in different cases, which SQL does not tell apart.
    spellings: dict[str, str] = {}
    for table in tables:
        own = {SHEET_NAME: pl.lit(table.sheet)} if has_sheet_name and table.sheet else {}
        headings = _headings(table.names, [LINE_NUMBER, *own])
        headings = [spellings.setdefault(_key(heading), heading) for heading in headings]
        schema = pl.Schema(dict.fromkeys(headings, pl.String()) | {LINE_NUMBER: pl.Int64()})
        rows.append(schema.to_frame().with_columns(**own))
        for chunk in table.chunks(range(len(headings))):
            if chunk.cells.height:
                cells, places = _parts(chunk, headings)
                rows.append(cells.with_columns(**own))
                lines.append(places)
                size += size_of(cells)
                limits.check(size, limits.IN_MEMORY_BYTES, "bytes for a query to read")
    no_lines = {LINE_NUMBER: pl.Int64()} | dict.fromkeys((TEXT, FLAW, SURPLUS), pl.String())
    all_lines = pl.concat([pl.DataFrame(schema=no_lines), *lines], how="diagonal")
    return Input(name, pl.concat(rows, how="diagonal"), tables, all_lines)


def _parts(chunk: Chunk, headings: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    numbers, texts = chunk.locate(pl.int_range(chunk.cells.height, dtype=pl.UInt32, eager=True))
    numbers = numbers.cast(pl.Int64).alias(LINE_NUMBER)
    marks = [chunk.cells[name] for name in (FLAW, SURPLUS) if name in chunk.cells]
    cells = as_text(chunk.cells.select(map(str, range(len(headings)))))
    cells = cells.select(pl.when(pl.col(c).str.contains(r"\S")).then(c) for c in cells.columns)
    is_kept = pl.any_horizontal(pl.exclude(LINE_NUMBER).is_not_null())
    if FLAW in chunk.cells:
        is_kept &= pl.lit(chunk.cells[FLAW].is_null())
    cells = cells.with_columns(numbers).filter(is_kept)
    cells.columns = [*headings, LINE_NUMBER]
    return cells, pl.DataFrame([numbers, texts.alias(TEXT), *marks])
