"""JSON Lines, and a JSON array of the same objects. Nested keys are joined by dots."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import polars as pl

from .. import limits
from ..result import RefusedFile
from .decoding import TextFile
from .table import FLAW, Chunk, Table

_Object = dict[str, str | None]
_NOT_AN_OBJECT = "the line is not a whole JSON object"


def json_table(file: TextFile, head: list[str]) -> Table:
    lines = [line.strip() for line in head if line.strip()]
    if is_document := lines[0].startswith("[") or lines[0] == "{":
        blocks = partial(iter, [_array_as_lines(file)])
        lines = next(blocks()).decode().split("\n", len(head))[:-1]
    else:
        blocks = partial(TextFile.blocks, file)
    # A key such as the reason may be left out until the first row that has one.
    names = list(dict.fromkeys(key for block in blocks() for key in _keys(block)))
    limits.check(len(names), limits.COLUMNS, "columns")

    def chunks(wanted: Sequence[int]) -> Iterator[Chunk]:
        line = 1
        for block in blocks():
            texts = pl.Series([block.decode().removesuffix("\n")]).str.split("\n")
            texts = texts.explode(empty_as_null=False)
            cells = _cells(block, texts, {str(at): names[at] for at in wanted})
            yield Chunk(cells, partial(_lines_at, texts, line))
            line += len(texts)

    sample = [row for row in map(_parsed, lines) if row]
    return Table(
        form="a JSON array" if is_document else "JSON Lines",
        names=names,
        sample=[[row.get(name) or "" for name in names] for row in sample],
        chunks=chunks,
        decimal=".",
        assumptions=file.assumptions,
    )


def _lines_at(texts: pl.Series, first: int, at: pl.Series) -> tuple[pl.Series, pl.Series]:
    return at.cast(pl.Int64) + first, texts.gather(at)


def _array_as_lines(file: TextFile) -> bytes:
    content = bytearray()
    for block in file.blocks():
        content += block
        limits.check(len(content), limits.IN_MEMORY_BYTES // 10, "bytes in one JSON array")
    try:
        rows = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise RefusedFile(f"the JSON is not valid: {error}. Export one object a line.") from None
    if not isinstance(rows, list):
        raise RefusedFile("the JSON is not a list of rows. Export one object a line.")
    return "".join(f"{json.dumps(row, ensure_ascii=False)}\n" for row in rows).encode(
        errors="replace"
    )


def _keys(block: bytes) -> list[str]:
    with suppress(pl.exceptions.PolarsError):
        schema = pl.scan_ndjson(block, infer_schema_length=None).collect_schema()
        if not any(dtype.is_nested() for dtype in schema.values()):
            return schema.names()
    rows = map(_parsed, block.decode().split("\n"))
    return list(dict.fromkeys(key for row in rows for key in row or ()))


def _cells(block: bytes, texts: pl.Series, keys: dict[str, str]) -> pl.DataFrame:
    if not any("." in key for key in keys.values()):
        with suppress(pl.exceptions.PolarsError):
            cells = pl.read_ndjson(block, schema=dict.fromkeys(keys.values(), pl.String))
            if cells.height == len(texts):
                return pl.DataFrame({name: cells[key] for name, key in keys.items()})
    rows = [_parsed(text) for text in texts]
    columns = {name: [row.get(key) if row else None for row in rows] for name, key in keys.items()}
    columns[FLAW] = [_NOT_AN_OBJECT if row is None else None for row in rows]
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))


def _parsed(line: str) -> _Object | None:
    with suppress(ValueError, RecursionError):
        row = json.loads(line.strip().removesuffix(","), parse_float=str, parse_int=str)
        if isinstance(row, dict):
            return dict(_flattened(row, ""))
    return None


def _flattened(row: dict[str, Any], prefix: str) -> Iterator[tuple[str, str | None]]:
    for key, value in row.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value)
            yield prefix + key, None if value is None else text.encode(errors="replace").decode()
