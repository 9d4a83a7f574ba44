"""Which of a table's columns holds which field of the log."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache

from ...schemas.kinds import INSPECTIONS, TIME_FIELDS, Kind
from ...schemas.section import name_key, suggestion
from ...schemas.sources import Source
from .formats.table import Row
from .missing_fields import lacking
from .result import RefusedFile
from .synonyms import SYNONYMS, heading_key

TOTAL = r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|gesamtergebnis|totaal|totale|合计|合計)"

_DATE = re.compile(r"\s*\d{1,4}[-/.]\d\d?[-/.]\d\d")
_LOST_TIME = re.compile(r"^(minutes|mins?|stops)$|down|lost|stillstand|ausfallzeit")
_RENAME = 'Rename one, or name all columns anew with header = ["...", "..."].'
_UTC = re.compile(r"(?i)(utc(?![a-z])|(?<![a-z])utc)(?!\s*[+-]\s*0*[1-9])")


@dataclass(frozen=True)
class Layout:
    """Positions of columns. A time may have two or more: its date, then its time of day."""

    names: Row
    fields: dict[str, tuple[int, ...]]
    filters: dict[int, tuple[str, ...]]
    machines: tuple[int, ...]

    @property
    def used(self) -> list[int]:
        mapped = (at for positions in self.fields.values() for at in positions)
        return sorted({*mapped, *self.filters, *self.machines})

    def heading(self, field: str) -> str:
        return " + ".join(f"'{self.names[at].strip()}'" for at in self.fields[field])

    @property
    def time_headings(self) -> list[str]:
        return [self.heading(field) for field in self.fields if field in TIME_FIELDS]

    @property
    def shares_date(self) -> bool:
        """Whether the end's date column is the start's."""
        end = self.fields.get("end") or self.fields.get("time", ())
        return len(end) > 1 and end[:1] == self.fields.get("start", ())[:1]

    @property
    def says_utc(self) -> bool:
        return bool(self.time_headings) and all(map(_UTC.search, self.time_headings))


def fits(source: Source, names: Row) -> bool:
    """Whether these headings have what the source needs, even if some of it twice."""
    if any(map(_DATE.match, names)):
        # A title such as `Date, 2026-03-14` may have all that a source needs.
        return False
    try:
        find_layout(source, names, strict=False)
    except RefusedFile:
        return False
    return True


def find_layout(source: Source, names: Row, *, strict: bool = True) -> Layout:
    fields = {
        field: tuple(
            _position(names, name, f"columns.{field}", strict)
            for name in ([named] if isinstance(named, str) else named)
        )
        for field, named in source.columns.items()
        if named
    }
    filters = {_position(names, name, "where", strict): kept for name, kept in source.where.items()}
    given = {*source.constants}
    if source.machine_columns:
        given |= {"machine", source.log.cell_field or ""}
    named_machines = [at for at, name in enumerate(names) if name in source.machine_columns]
    taken = {at for positions in fields.values() for at in positions} | {*named_machines}
    fields = recognise(source.log, names, fields, given | {*source.columns}, taken, strict)
    if missing := source.log.missing({*fields, *given}):
        used = {at for positions in fields.values() for at in positions} | taken | {*filters}
        raise RefusedFile(lacking(source.log, missing, names, used) if strict else "")
    layout = Layout(names, fields, filters, ())
    return Layout(names, fields, filters, _machine_columns(source, layout))


def recognise(
    kind: Kind,
    names: Row,
    named: dict[str, tuple[int, ...]],
    settled: set[str],
    taken: set[int],
    strict: bool,
) -> dict[str, tuple[int, ...]]:
    """Adds to the `named` fields those whose headings are known, and which are of use."""
    fields, taken = dict(named), set(taken)
    for field in kind.fields:
        if field in settled or field in kind.mapped_only:
            continue
        if not _is_of_use(field, {*fields, *settled}, {*fields}, kind):
            continue
        parts = [f"{field}_date", field] if field in TIME_FIELDS else [part_of(kind, field)]
        found = [_known_column(names, part, field, taken, strict) for part in parts]
        if positions := tuple(at for at in found if at is not None):
            fields[field] = positions
            taken.update(positions)
    return {field: fields[field] for field in kind.fields if field in fields}


def part_of(kind: Kind, field: str) -> str:
    """The entry of `SYNONYMS` that has the field's headings."""
    return "defect" if field == "reason" and kind is INSPECTIONS else field


def _is_of_use(field: str, settled: set[str], found: set[str], kind: Kind) -> bool:
    match field:
        case "duration":
            return not {"start", "end"} <= found
        case "passed" | "failed":
            return "result" not in found
        case "total":
            return "result" not in found and not {"passed", "failed"} <= settled
        case "result":
            return len({"passed", "failed", "total"} & settled) < 2
        case "count":
            return "result" not in kind.fields or "result" in settled
    return True


@lru_cache(maxsize=4096)
def heading_rank(heading: str, part: str) -> int | None:
    """How surely the heading names this field, from 0; None if it does not."""
    patterns = (heading_key(part), *SYNONYMS.get(part, ()))
    key = heading_key(heading)
    return next((at for at, each in enumerate(patterns) if re.fullmatch(each, key)), None)


def _known_column(names: Row, part: str, field: str, taken: set[int], strict: bool) -> int | None:
    ranks = {at: heading_rank(name, part) for at, name in enumerate(names) if at not in taken}
    if part == "passed" and not any(heading_rank(name, "failed") is not None for name in names):
        # Without a column of failures beside it, "pass" says which pass a part is on.
        ranks = {at: rank for at, rank in ranks.items() if heading_key(names[at]) != "pass"}
    if part == "defect" and any(_LOST_TIME.search(heading_key(name)) for name in names):
        # On a sheet that also has lost time, a plain "reason" is the stop's.
        ranks = {
            at: rank for at, rank in ranks.items() if heading_rank(names[at], "reason") is None
        }
    best = min((rank for rank in ranks.values() if rank is not None), default=None)
    if best is None:
        return None
    first, *others = (at for at, rank in ranks.items() if rank == best)
    if others and strict and field not in ("reason", "shift", "product", "crew"):
        if names[first].strip() == names[others[0]].strip():
            raise RefusedFile(f"two columns are headed '{names[first].strip()}'. {_RENAME}")
        raise RefusedFile(
            f"both '{names[first].strip()}' and '{names[others[0]].strip()}' could hold {field}. "
            f'Choose in the source: columns = {{ {field} = "{names[first].strip()}" }}.'
        )
    return first


def _position(names: Row, wanted: str, key: str, strict: bool) -> int:
    for form in (str.strip, name_key, heading_key):
        found = [at for at, name in enumerate(names) if form(name) == form(wanted)]
        if len(found) > 1 and strict:
            raise RefusedFile(
                f"{len(found)} columns are headed '{wanted}', which {key} names. {_RENAME}"
            )
        if found:
            return found[0]
    hint = (
        suggestion(wanted, [name.strip()[:60] for name in names if name.strip()]) if strict else ""
    )
    raise RefusedFile(f"it has no column '{wanted}', which the source's {key} names. {hint}")


def _machine_columns(source: Source, layout: Layout) -> tuple[int, ...]:
    """A pattern takes the columns that nothing else uses, apart from totals."""
    machines: list[int] = []
    used = layout.used
    free = {at: name_key(name) for at, name in enumerate(layout.names) if at not in used}
    for wanted in source.machine_columns:
        found = [at for at, name in free.items() if name == name_key(wanted)] or [
            at
            for at, name in free.items()
            if name and fnmatchcase(name, name_key(wanted)) and not re.fullmatch(TOTAL, name)
        ]
        if not found:
            raise RefusedFile(
                f"it has no column '{wanted}', which the source's machine_columns names. "
                f"{suggestion(wanted, layout.names)}"
            )
        machines += found
    return tuple(dict.fromkeys(machines))
