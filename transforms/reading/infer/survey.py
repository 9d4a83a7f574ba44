"""What `plantkpi init` learns from a set of like files, by trying to read them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from math import ceil
from pathlib import Path
from typing import Any

import polars as pl

from ....schemas.kinds import TIME_FIELDS
from ....schemas.plant import Plant, Settings
from ....schemas.sources import ANY_OTHER, Source, code_key
from ..formats import open_tables
from ..formats.table import Table
from ..layout import find_layout, fits, heading_rank, part_of, recognise
from ..log import read_log
from ..result import AmbiguousDates, RefusedFile
from ..row_sorter import RowSorter
from ..values.texts import is_blank
from .columns import Column
from .proposal import Proposal
from .shapes import Shape, sampled

_FILES_TRIED = 40


@dataclass
class Draft:
    """A `[[sources]]` table: the keys that could be inferred, and what is left to a person."""

    proposal: Proposal
    shape: Shape
    pattern: str
    name: str = ""
    # Each state or result that the files hold, and on how many rows.
    codes: Counter[str] = field(default_factory=Counter)
    machines: set[str] = field(default_factory=set)
    # Fields that a refresh would take by their headings, though the values do not suit.
    switched_off: list[str] = field(default_factory=list)

    @property
    def keys(self) -> dict[str, Any]:
        proposal, shape = self.proposal, self.shape
        columns: dict[str, str | list[str]] = {
            name: [each.name for each in parts] if len(parts) > 1 else parts[0].name
            for name, parts in proposal.columns.items()
        }
        keys = {
            "kind": proposal.kind.name,
            "name": self.name,
            "path": self.pattern,
            "sheet": shape.sheet,
            "header": shape.names if shape.is_renamed else None,
            "columns": columns | dict.fromkeys(self.switched_off, ""),
            "constants": proposal.constants,
        }
        return {key: value for key, value in (keys | proposal.keys).items() if value}

    @property
    def given(self) -> set[str]:
        proposal = self.proposal
        cells = {"machine", proposal.kind.cell_field or ""}
        return {*proposal.columns, *proposal.constants} | (cells if self._wide else set())

    @property
    def _wide(self) -> list[str]:
        return list(self.proposal.keys.get("machine_columns", ()))

    @property
    def used(self) -> set[str]:
        mapped = (each.name for parts in self.proposal.columns.values() for each in parts)
        return {*mapped, *self._wide, *self.proposal.keys.get("where", ())}

    def settle_known_headings(self, columns: Sequence[Column]) -> None:
        """A column that is empty so far goes by its heading."""
        names = [each.name for each in columns]
        taken = {at for at, name in enumerate(names) if name in self.used}
        named = dict.fromkeys(self.proposal.columns, (0,))
        found = recognise(self.proposal.kind, names, dict(named), self.given, taken, strict=False)
        for name in [name for name in found if name not in named and name != "shift"]:
            parts = tuple(columns[at] for at in found[name])
            if parts[-1].values:
                self.switched_off.append(name)
            else:
                self.proposal.columns[name] = parts

    def guessed_columns(self) -> Iterator[tuple[str, Column]]:
        """Those that a refresh would not find by their headings."""
        for name, parts in self.proposal.columns.items():
            is_known = heading_rank(parts[-1].name, part_of(self.proposal.kind, name)) is not None
            is_day = name in TIME_FIELDS and heading_rank(parts[-1].name, "time_date") is not None
            if name in self.proposal.kind.mapped_only or not (is_known or is_day):
                yield name, parts[-1]


def try_out(result: Draft, files: Sequence[Path], machine: str) -> None:
    """Reads the files as drafted. Rows that name no machine are given to `machine`."""
    proposal, kind = result.proposal, result.proposal.kind
    if kind.owner in kind.missing(result.given):
        proposal.constants = {kind.owner: machine} | proposal.constants
        proposal.todos.append(f"All rows are taken for one {kind.owner}'s. Name it in constants.")
    files = sampled(files, _FILES_TRIED)
    result.switched_off = [name for name in result.switched_off if name not in proposal.constants]
    keys = result.keys
    constants = proposal.constants | ({"state": "down"} if kind.missing(result.given) else {})
    keys["columns"] = {k: v for k, v in keys["columns"].items() if k not in constants}
    any_code = {kind.code_key: {ANY_OTHER: kind.code_meanings[0]}} if kind.code_key else {}
    source = Source.model_validate(keys | {"constants": constants} | any_code)
    try:
        for path in files:
            result.codes += _codes(path, source)
        if source.query:
            return
        rows = _first_rows(files, source)
    except AmbiguousDates as refusal:
        proposal.todos.append(str(refusal)[:1].upper() + str(refusal)[1:])
    except RefusedFile as refusal:
        proposal.todos.append(f"A file cannot be read like this: {refusal}")
    else:
        result.machines = {code_key(name) for name in rows[kind.owner].drop_nulls().unique()}
        _guess_pace(proposal, rows.sort(kind.time))
        _guess_counter(proposal, rows.sort(kind.time, maintain_order=True))


def _codes(path: Path, source: Source) -> Counter[str]:
    counts: Counter[str] = Counter()
    spellings: dict[str, str] = {}
    for table in open_tables(path, source, partial(fits, source)):
        for code, count in _cell_counts(table, source).items():
            counts[spellings.setdefault(code_key(code), code)] += count
    return counts


def _cell_counts(table: Table, source: Source) -> Counter[str]:
    layout = find_layout(source, table.names)
    wanted = layout.fields.get(source.log.code_field or "", ())
    if source.log.cell_field == source.log.code_field:
        wanted = layout.machines or wanted
    counts: Counter[str] = Counter()
    for chunk in table.chunks(layout.used if layout.filters else wanted) if wanted else ():
        kept = RowSorter(source).kept(chunk, layout) if layout.filters else chunk.cells
        for at in wanted:
            cells = kept[str(at)].cast(pl.String).value_counts(name="rows")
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


def _guess_pace(proposal: Proposal, rows: pl.DataFrame) -> None:
    kind = proposal.kind
    if not kind.has_spans or rows["end"].null_count() <= rows.height / 2:
        return
    seconds = rows.select(pl.col(kind.time).diff().over(kind.owner).dt.total_seconds()).to_series()
    pace = seconds.median()
    if isinstance(pace, float) and pace and seconds.count() >= 20:
        is_steady = seconds.is_between(0.9 * pace, 1.1 * pace)
        if is_steady.sum() > 0.7 * seconds.count():
            why = "rows come at a steady pace; a longer silence is no_data"
            proposal.guess("max_silence_minutes", ceil(2 * pace / 60), why)


def _guess_counter(proposal: Proposal, rows: pl.DataFrame) -> None:
    if "cumulative" not in proposal.kind.keys or {"result", "start"} & proposal.columns.keys():
        return
    reading = pl.col("count") if "count" in rows else pl.coalesce("passed", "failed")
    steps = rows.select(reading.diff().over(proposal.kind.owner)).to_series()
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    if rises >= max(5, 3 * falls) and rises > steps.count() / 20:
        why = "the numbers keep rising, so they seem to be a counter's readings"
        proposal.guess("cumulative", True, why)
    elif rises >= 2 and not falls:
        proposal.todos.append("If the numbers are a counter's readings, add cumulative = true.")
