"""`plantkpi sql`: read-only SQL on the results."""

import io
import json
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

import duckdb
from rich.cells import cell_len

from ....schemas.catalog import CATALOG
from ....schemas.plant_file import ConfigError
from ....schemas.section import nearest
from ...database import Database
from ...folder import PlantFolder
from ...publish.published import open_results
from ...publish.wall_clock import define_wall_clock, duckdb_disagrees
from ..streams import until_closed
from ..terminal import err, out, printable, table

Relation = duckdb.DuckDBPyRelation
Row = tuple[str | None, ...]

_BATCH_ROWS = 4096
_MOST_TABLE_ROWS = 1000
_MOST_RECORDS = 20
_NARROWEST_FOLDED = 30
# MULTI is what a PIVOT becomes. The file is attached read-only whatever the statement.
_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI)
_NUMBER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(\d+,\d+\)")
_TABLE_NAME = re.compile(r"(history\.)?(\w+)")
_UNKNOWN_COLUMN = re.compile(r'column (?:named )?"(\w+)"', re.IGNORECASE)
# DuckDB would point into the query as we have wrapped it.
_OWN_LINE = re.compile(r"\n+LINE \d+: .*#\d.*\n.*")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_STRING_OR_NOT_FINITE = re.compile(r'("(?:[^"\\]|\\.)*")|-?Infinity|NaN')
_OTHER_ZONE_RULES = (
    "DuckDB's rules for the plant's time zone differ from plantkpi's. Times are printed correctly, "
    "but in a query, take a date or an hour from local_start or wall_clock(start_time)."
)

_TABLES = f"""
    select name as "table", comment as description from (
        select table_name as name, comment, schema_name from duckdb_tables()
        union all select view_name, comment, schema_name from duckdb_views() where not internal
    ) where schema_name = 'main' order by list_position({list(CATALOG)}, name)
"""
_COLUMNS = """
    select column_name as "column", replace(data_type, ' WITH TIME ZONE', 'TZ') as type,
        comment as description
    from duckdb_columns() where schema_name = 'main' and table_name = '{}' order by column_index
"""


def sql(folder: PlantFolder, query: str | None = None, form: str = "table") -> int:
    query = (query or "").strip()
    with open_results(folder.results) as results:
        define_wall_clock(results)
        if duckdb_disagrees(results):
            err.print(_OTHER_ZONE_RULES)
        try:
            printer = {"table": _print_table, "csv": _print_csv, "json": _print_json}[form]
            answer = _answer(results, query)
            with until_closed(sys.stdout):
                printer(answer, _rows(results, answer, form))
        except duckdb.Error as error:
            raise ConfigError(
                f"{_OWN_LINE.sub('', str(error))}\n{_where_to_find(str(error))}"
                "`plantkpi sql DIR` lists the tables, `plantkpi sql DIR TABLE` their columns."
            ) from error
    if not query and form == "table":
        err.print("\n`plantkpi sql DIR TABLE` describes a table's columns.")
    return 0


def _answer(results: Database, query: str) -> Relation:
    connection = results.connection
    if not query:
        return connection.sql(_TABLES)
    if bare := _TABLE_NAME.fullmatch(query.lower()):
        if bare[2] not in CATALOG:
            near = nearest(bare[2], CATALOG)
            hint = f"Did you mean '{near}'?" if near else "`plantkpi sql DIR` lists the tables."
            raise ConfigError(f"There is no table '{query}'. {hint}")
        return connection.sql(_COLUMNS.format(bare[2]))
    statements = connection.extract_statements(query)
    if len(statements) != 1 or statements[0].type not in _READING:
        raise ConfigError("The results are read-only. Give one SELECT query.")
    # A relation cannot be built on a query that has a comment after its semicolon.
    text = query.encode()
    ends = [at for at, _ in duckdb.tokenize(query) if at and text[at : at + 1] == b";"]
    return connection.sql(text[: min(ends, default=None)].decode())


def _where_to_find(message: str) -> str:
    """DuckDB suggests names only from the tables of the query, and the column may be elsewhere."""
    homes: dict[str, list[str]] = {}
    for name, each in CATALOG.items():
        for column in each.columns:
            homes.setdefault(column.name, []).append(name)
    unknown = _UNKNOWN_COLUMN.search(message)
    if not unknown or not (near := nearest(unknown[1], homes)):
        return ""
    tables = ", ".join(homes[near][:6]) + (" and others" if len(homes[near]) > 6 else "")
    return f"The nearest column in any table is '{near}', in {tables}.\n"


def _rows(results: Database, answer: Relation, form: str) -> Iterator[Row]:
    """DuckDB writes each value as text: Python's types would bend intervals and infinite dates."""
    cells = (_cell(f"#{place}", str(kind), form) for place, kind in enumerate(answer.types, 1))
    texts = results.connection.execute(answer.project(", ".join(cells)).sql_query())
    # Fetched at once, so that most errors come before any output.
    first = texts.fetchmany(_BATCH_ROWS)
    return chain(first, chain.from_iterable(iter(lambda: texts.fetchmany(_BATCH_ROWS), [])))


def _cell(value: str, kind: str, form: str) -> str:
    text = f"{value}::varchar"
    if kind == "TIMESTAMP WITH TIME ZONE":
        text = f"with_offset({value})"
    if form == "json":
        if kind.startswith("TIMESTAMP") and not kind.endswith("]"):
            value = f"regexp_replace({text}, ' ', 'T')"
        return f"to_json({value})::varchar"
    if form == "table" and kind in ("DOUBLE", "FLOAT"):
        is_large = f"abs({value}) between 1e4 and 1e15"
        return f"if({is_large}, printf('%.2f', {value}), printf('%.6g', {value}))"
    return text


def _print_table(answer: Relation, rows: Iterator[Row]) -> None:
    headers = answer.columns
    shown = [
        ["NULL" if cell is None else cell for cell in row]
        for row in islice(rows, _MOST_TABLE_ROWS + 1)
    ]
    widths = [max(map(cell_len, column)) for column in zip(headers, *shown, strict=True)]
    most = _MOST_TABLE_ROWS
    if not shown:
        out.print("No rows.")
    elif sum(min(width, _NARROWEST_FOLDED) + 3 for width in widths) - 3 <= out.width:
        numbers = [i for i, kind in enumerate(answer.types) if _NUMBER.fullmatch(str(kind))]
        _print_grid(headers, shown[:most], numbers)
    else:
        # Too many columns to read side by side: list each row downwards.
        most = _MOST_RECORDS
        for number, row in enumerate(shown[:most], 1):
            _print_grid((f"row {number}", ""), list(zip(headers, row, strict=True)), ())
            out.print()
    if len(shown) > most:
        err.print(f"Only the first {most:,} rows are shown. --format csv gives them all.")


def _print_grid(
    headers: Sequence[str], rows: Sequence[Sequence[str]], numbers: Sequence[int]
) -> None:
    grid = table(headers, rows, numbers)
    for column, cells in zip(grid.columns, zip(headers, *rows, strict=True), strict=True):
        column.no_wrap = max(map(cell_len, cells)) <= _NARROWEST_FOLDED
    out.print(grid)


def _writer() -> Callable[[str], object]:
    """A file or a pipe gets the text as it is, in UTF-8. A terminal gets no escape codes."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    write = sys.stdout.write
    return (lambda text: write(printable(text))) if sys.stdout.isatty() else write


def _print_csv(answer: Relation, rows: Iterator[Row]) -> None:
    write = _writer()
    for row in chain([answer.columns], rows):
        write(",".join(map(_csv_field, row)) + "\n")


def _csv_field(text: str | None) -> str:
    """Empty text is quoted, to tell it from NULL, which the csv module cannot do."""
    if text == "" or (text and _NEEDS_QUOTES.search(text)):
        return '"' + text.replace('"', '""') + '"'
    return text or ""


def _print_json(answer: Relation, rows: Iterator[Row]) -> None:
    keys = [json.dumps(name, ensure_ascii=False) for name in answer.columns]
    if len(set(keys)) < len(keys):
        raise ConfigError("Two columns have one name, which JSON cannot hold. Rename one with AS.")
    write = _writer()
    write("[")
    for index, row in enumerate(rows):
        members = ", ".join(f"{key}: {cell or 'null'}" for key, cell in zip(keys, row, strict=True))
        if "NaN" in members or "Infinity" in members:
            members = _STRING_OR_NOT_FINITE.sub(lambda found: found[1] or "null", members)
        write(f"{',' if index else ''}\n  {{{members}}}")
    write("\n]\n")
