"""A script that answers queries on its pipes, each in a new DuckDB that can reach nothing.

It imports nothing of plantkpi, so that it starts quickly.
"""

import faulthandler
import io
import json
import re
import sys
from contextlib import suppress
from functools import cache
from itertools import pairwise
from types import SimpleNamespace
from typing import IO, NamedTuple

import duckdb
import polars as pl

_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "allow_persistent_secrets": False,
    "python_enable_replacements": False,
    "temp_directory": "",
    # The same rows in the same order, every time.
    "threads": 1,
}
# The others read files, run other SQL or change settings, even from within a SELECT.
_TABLE_FUNCTIONS = {"range", "generate_series", "unnest", "repeat", "repeat_row", "histogram"}
_TABLE_FUNCTIONS |= {"json_each", "json_tree"}
_NAME = re.compile(r'"([^"]*)"|\'([^\']*)\'|(\w+)')
_OPENS_A_SELECT = re.compile(r"(?i)select|from|with|pivot|unpivot|\(")
_LINE = re.compile(r"(?<=\nLINE )\d+")
_ONE_SELECT = "Give one SELECT. Several steps go into its WITH."


class Request(NamedTuple):
    sql: str
    tables: list[str]
    zone: str
    seconds: float
    memory_bytes: int
    result_rows: int
    result_bytes: int
    result_columns: int
    cell_bytes: int


class _Refused(Exception):
    pass


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    size = int.from_bytes(head := pipe.read(8))
    if len(head) < 8 or len(message := pipe.read(size)) < size:
        raise EOFError
    return message


def packed(rows: pl.DataFrame) -> bytes:
    rows.write_ipc_stream(content := io.BytesIO())
    return content.getvalue()


def _serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    _barred_functions()
    send(replies, b"")
    while True:
        request = Request(**json.loads(receive(requests)))
        # In case the parent, which watches the time, has been killed.
        faulthandler.dump_traceback_later(request.seconds + 5, exit=True)
        tables = {name: pl.read_ipc_stream(receive(requests)) for name in request.tables}
        try:
            messages = [b"", packed(_answer(request, tables))]
        except (duckdb.Error, pl.exceptions.PolarsError, _Refused) as error:
            messages = [str(error).strip()[:2000].encode()]
        faulthandler.cancel_dump_traceback_later()
        while messages:
            send(replies, messages.pop(0))


def _answer(request: Request, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    with duckdb.connect(config=_SETTINGS) as database:
        database.execute("set enable_progress_bar = false; set calendar = 'gregorian'")
        database.execute("set timezone = ?", [request.zone])
        while tables:
            name, rows = tables.popitem()
            stream = SimpleNamespace(__arrow_c_stream__=rows.__arrow_c_stream__)
            database.register(view := "cells_of_the_file_", stream)
            database.execute(f"create table {_quoted(name)} as from {view}")
            database.unregister(view)
            del rows, stream
        database.execute(f"set memory_limit = '{request.memory_bytes}B'")
        database.execute("set enable_external_access = false; set lock_configuration = true")
        sql = _select(database, request.sql)
        names = database.sql(sql).columns
        _check(len(names), request.result_columns, "columns")
        try:
            database.execute(
                f"create table result_ as from (\n{sql}\n) limit {request.result_rows + 1}"
            )
        except duckdb.Error as error:
            # The user's first line is our second.
            raise _Refused(_LINE.sub(lambda at: str(int(at[0]) - 1), str(error))) from None
        return _fetched(database.table("result_"), names, request)


def _select(database: duckdb.DuckDBPyConnection, sql: str) -> str:
    """The statement without its semicolon, if it is one that may run."""
    statements = database.extract_statements(sql)
    text = sql.encode()
    starts = [at for at, _ in duckdb.tokenize(sql)]
    tokens = [text[at:end].decode() for at, end in pairwise([*starts, len(text)])]
    kinds = [statement.type for statement in statements]
    # Any statement with a PIVOT in it is a MULTI.
    is_pivot = kinds == [duckdb.StatementType.MULTI] and _OPENS_A_SELECT.match(tokens[0])
    if kinds != [duckdb.StatementType.SELECT] and not is_pivot:
        raise _Refused(_ONE_SELECT)
    for token, following in pairwise(tokens):
        found = _NAME.match(token)
        name = found[found.lastindex or 0].lower() if found else ""
        if following.startswith("(") and name in _barred_functions():
            raise _Refused(f"Permission Error: {name}() is disabled. A query reads only its file.")
    ends = [at for at in starts if at and text[at : at + 1] == b";"]
    return text[: min(ends, default=None)].decode()


@cache
def _barred_functions() -> set[str]:
    with duckdb.connect(config=_SETTINGS) as database:
        listed = "select function_name from duckdb_functions() where function_type like 'table%'"
        return {name for (name,) in database.sql(listed).fetchall()} - _TABLE_FUNCTIONS


def _fetched(result: duckdb.DuckDBPyRelation, names: list[str], request: Request) -> pl.DataFrame:
    keys = [name.lower() for name in names if name.lower() != "line_number"]
    if twice := next((key for key in keys if keys.count(key) > 1), None):
        raise _Refused(f"Its result has two columns named '{twice}'. Leave one out, or use AS.")
    kinds = [str(kind).lower() if kind.id == "decimal" else kind.id for kind in result.types]
    cells = (_plain(f"#{at}", kind) for at, kind in enumerate(kinds, 1))
    result = result.project(
        ", ".join(f"{c} as {_quoted(name)}" for c, name in zip(cells, result.columns, strict=True))
    )
    sizes = [f"strlen(#{at})" for at, kind in enumerate(result.types, 1) if kind.id == "varchar"]
    lengths = f"[{', '.join(['0', *sizes])}]"
    measures = f"count(*), max(list_max({lengths})), sum(list_sum({lengths}))"
    ((height, longest, text),) = result.aggregate(measures).fetchall()
    _check(height, request.result_rows, "rows")
    _check(longest or 0, request.cell_bytes, "bytes in one cell")
    _check((text or 0) + 16 * height * len(names), request.result_bytes, "bytes")
    rows = pl.DataFrame(result)
    return pl.DataFrame([_typed(column, kind) for column, kind in zip(rows, kinds, strict=True)])


def _plain(cell: str, kind: str) -> str:
    """Times and numbers keep their type, so that no date order or decimal mark applies to them."""
    if kind.startswith("timestamp"):
        # Infinity, like the last date that there is, marks a row that has not ended.
        first, last = -62_135_596_800 * 10**6, 253_402_214_400 * 10**6
        known = f"least(greatest(epoch_us({cell}), {first}), {last})"
        endless = f"if({cell} > 'epoch', {last}, {first})"
        return f"case isfinite({cell}) when true then {known} when false then {endless} end"
    if kind == "interval":
        return f"epoch_us({cell})"
    # As text, a long serial number or a hash keeps all its digits.
    if kind.endswith(("ubigint", "hugeint", ",0)")):
        return f"{cell}::varchar"
    if kind.startswith(("float", "double", "decimal")):
        return f"{cell}::varchar::double"
    if kind.endswith(("int", "integer")):
        return f"{cell}::bigint"
    return f"{cell}::varchar"


def _typed(column: pl.Series, kind: str) -> pl.Series:
    if kind.startswith("timestamp"):
        return column.cast(pl.Datetime("us", "UTC") if "zone" in kind else pl.Datetime("us"))
    return column.cast(pl.Duration("us")) if kind == "interval" else column


def _check(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise _Refused(
            f"Its result has more than the limit of {limit:,} {what}. Select only what the log "
            "needs, and look for a join without a condition."
        )


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


if __name__ == "__main__":
    with suppress(EOFError):
        _serve(sys.stdin.buffer, sys.stdout.buffer)
