"""What `plantkpi init` learns from a set of like files, by trying to read them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from math import ceil
from pathlib import Path
from typing import Any

import polars as pl

from ....schemas.kinds import KINDS, LOGS, Kind
from ....schemas.plant import Plant, Settings
from ....schemas.sources import ANY_OTHER, Source, code_key
from ..formats import open_tables
from ..formats.table import Table
from ..layout import find_layout, fits
from ..log import read_log
from ..result import AmbiguousDates, RefusedFile
from ..values.texts import is_blank
from .proposal import Proposal, profile, propose

_FILES_TRIED = 40


@dataclass(frozen=True)
class Shape:
    """Files of one shape can share a source."""

    names: tuple[str, ...]
    sheet: str | None
    has_header: bool


@dataclass
class Draft:
    """A `[[sources]]` table: the keys that could be inferred, and what is left to a person."""

    keys: dict[str, Any]
    missing: list[str]
    # Each state or result that the files hold, and on how many rows.
    codes: Counter[str] = field(default_factory=Counter)
    obstacle: RefusedFile | None = None

    @property
    def kind(self) -> Kind:
        return KINDS[self.keys["kind"]]


def shapes(path: Path, likely: Kind | None) -> dict[Shape, list[Proposal]]:
    """The tables in the file that look like logs."""
    anything = Source(kind="states", path="*", sheet="*")
    stand_ins = [Source(kind=k.name, path="*", constants={k.owner: "any"}) for k in LOGS]
    tables = open_tables(path, anything, lambda row: any(fits(each, row) for each in stand_ins))
    found = {}
    for table in tables:
        names, sample = tuple(name.strip() for name in table.names), list(table.sample)
        has_header = not any(each.has_date or each.has_clock for each in profile(names, [names]))
        if not has_header:
            sample.insert(0, names)
            names = tuple(f"column {at + 1}" for at in range(len(names)))
        if proposals := propose(names, profile(names, sample), likely):
            found[Shape(names, table.sheet, has_header)] = proposals
    if len(tables) == 1:
        # An only sheet is found without its name, which often changes from export to export.
        return {replace(shape, sheet=None): proposals for shape, proposals in found.items()}
    return found


def draft(shape: Shape, proposal: Proposal, pattern: str, files: Sequence[Path]) -> Draft:
    keys = _keys(shape, proposal, pattern)
    kind, missing = proposal.kind, list(proposal.missing)
    result = Draft(keys, missing)
    files = files[:: ceil(len(files) / _FILES_TRIED)]
    stand_ins = {"state": "down", "passed": "1", "failed": "0", "count": "1"}
    constants = {name: stand_ins.get(name, "any") for name in missing}
    any_code = {kind.code_key: {ANY_OTHER: kind.code_meanings[0]}} if kind.code_key else {}
    source = Source.model_validate(keys | {"constants": constants} | any_code)
    try:
        for path in files:
            result.codes += _codes(path, source)
        keys |= _implied_keys(source, _first_rows(files, source))
    except RefusedFile as refusal:
        result.obstacle = refusal
    return result


def _keys(shape: Shape, proposal: Proposal, pattern: str) -> dict[str, Any]:
    def named(positions: Sequence[int]) -> list[str]:
        return [shape.names[at] for at in positions]

    keys = {
        "kind": proposal.kind.name,
        "path": pattern,
        "sheet": shape.sheet,
        "header": None if shape.has_header else shape.names,
        "columns": {
            name: named(positions) if len(positions) > 1 else named(positions)[0]
            for name, positions in proposal.columns.items()
        },
        "machine_columns": named(proposal.machine_columns),
    }
    return {key: value for key, value in keys.items() if value}


def _codes(path: Path, source: Source) -> Counter[str]:
    counts: Counter[str] = Counter()
    spellings: dict[str, str] = {}
    for table in open_tables(path, source, partial(fits, source)):
        for code, count in _cell_counts(table, source).items():
            counts[spellings.setdefault(code_key(code), code)] += count
    return counts


def _cell_counts(table: Table, source: Source) -> Counter[str]:
    layout = find_layout(source, table.names)
    wanted = layout.machines or layout.fields.get(source.log.code_field or "", ())
    counts: Counter[str] = Counter()
    for chunk in table.chunks(wanted) if wanted else ():
        for at in wanted:
            cells = chunk.cells[str(at)].cast(pl.String).value_counts(name="rows")
            for code, count in cells.filter(~is_blank(pl.first())).iter_rows():
                if code != table.names[at]:
                    key = code_key(code)
                    counts[key if key.lstrip("-").isdigit() else code.strip()] += count
    return counts


def _first_rows(files: Sequence[Path], source: Source) -> pl.DataFrame:
    """The rows of the first file whose dates can be told."""
    plant = Plant(plant=Settings())
    path, *others = files
    try:
        return read_log(path, source, plant, name=path.name, now=datetime.now(UTC)).rows
    except AmbiguousDates:
        if not others:
            raise
    return _first_rows(others, source)


def _implied_keys(source: Source, rows: pl.DataFrame) -> dict[str, Any]:
    """Whether states are polled at a steady pace, and whether counts are a counter's readings."""
    owner, time = source.log.owner, source.log.time
    rows = rows.sort(time)
    if source.log.has_spans and rows["end"].null_count() > rows.height / 2:
        seconds = rows.select(pl.col(time).diff().over(owner).dt.total_seconds()).to_series()
        pace = seconds.median()
        if isinstance(pace, float) and pace and seconds.count() >= 20:
            is_steady = seconds.is_between(0.9 * pace, 1.1 * pace)
            if is_steady.sum() > 0.7 * seconds.count():
                return {"max_silence_minutes": ceil(2 * pace / 60)}
    if "count" in rows:
        steps = rows.select(pl.col("count").diff().over(owner)).to_series().drop_nulls()
        if (steps > 0).sum() >= 10 + 10 * (steps < 0).sum():
            return {"cumulative": True}
    return {}
