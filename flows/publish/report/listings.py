"""The report's tables. A column with nothing in it is left out, and like notes are said once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from . import wording
from .areas import Area, Row, grouped, has_only_stops
from .formats import MISSING, duration, listed, number, percent, points, signed
from .timeline import STATES


@dataclass(frozen=True)
class Column:
    """`source` names the column that says where the figure came from."""

    heading: str
    key: str
    text: Callable[[Any], str]
    source: str | None = None


@dataclass(frozen=True)
class Entry:
    """Each cell is a figure and a tag. `row` is what the entry's picture is drawn from."""

    name: str
    row: Row
    cells: list[tuple[str, str | None]]


@dataclass(frozen=True)
class Listing:
    headings: list[str]
    entries: list[Entry]
    notes: list[tuple[str, str]]
    more: int


MOST_ROWS = 300
_LABEL_WIDTH = 0.19
_EFFICIENCY = Column("Efficiency", "efficiency", percent)
_MTBF = Column("MTBF, min", "mtbf_minutes", number)
_MTTR = Column("MTTR, min", "mttr_minutes", number)


def listing(rows: Sequence[Row], heading: str, name: str, *columns: Column) -> Listing | None:
    rows, more = rows[:MOST_ROWS], len(rows[MOST_ROWS:])
    shown = [each for each in columns if any(row[each.key] is not None for row in rows)]
    if not shown:
        return None
    noted = grouped((row for row in rows if row.get("note")), "note")
    return Listing(
        [heading, *(column.heading for column in shown)],
        [Entry(row[name], row, [_cell(row, column) for column in shown]) for row in rows],
        [(listed([row[name] for row in alike]), note) for note, alike in noted.items()],
        more,
    )


def _cell(row: Row, column: Column) -> tuple[str, str | None]:
    if row[column.key] is None:
        return MISSING, None
    source = row[column.source] if column.source else None
    return column.text(row[column.key]), None if source == "logged" else source


def machines(area: Area) -> Listing | None:
    failures = Column("Failures", "failures", number)
    rows = [
        row
        | {"shares": _state_shares(row), "note": _what_is_unknown(row)}
        | ({"efficiency": None, "mtbf_minutes": None} if has_only_stops(row) else {})
        for row in area.machines
    ]
    return listing(rows, "Machine", "machine", _EFFICIENCY, failures, _MTBF, _MTTR)


def _what_is_unknown(machine: Row) -> str | None:
    if has_only_stops(machine):
        return "Only stops are logged."
    if machine["running_minutes"] is None:
        return "The length of some stops is not logged."
    return "The number of stops is not logged." if machine["failures"] is None else None


def _state_shares(machine: Row) -> list[tuple[str, str, str]]:
    """Each state with its width in percent and its description."""
    if machine["running_minutes"] is None:
        return []
    minutes = {state: machine[f"{state}_minutes"] for state in STATES}
    total = sum(minutes.values())
    return [
        (state, f"{100 * time / total:.2f}", f"{percent(time / total)}, {duration(time)}")
        for state, time in minutes.items()
        if time
    ]


def stations(area: Area) -> Listing | None:
    return listing(
        area.stations,
        "Station",
        "station",
        Column("Made", "units_made", number),
        Column("Inspected", "inspected", number),
        Column("Yield", "qualified_rate", percent),
        Column("Avail\N{SOFT HYPHEN}ability", "availability", percent),
        Column("Perfor\N{SOFT HYPHEN}mance", "performance", percent),
        Column("OEE", "oee", percent),
    )


def improvements(area: Area) -> Listing | None:
    rows = [
        row | {"action": wording.action(row), "interval": gain_interval(row)} for row in area.fixes
    ]
    return listing(
        rows,
        "One change at a time",
        "action",
        Column("Units an hour", "gain_per_hour", signed),
        Column("90 % interval", "interval", str),
        Column("Meets demand", "reliability_gain", points),
    )


def gain_interval(row: Row) -> str | None:
    if row["gain_low"] is None:
        return None
    return f"{signed(row['gain_low'])} to {signed(row['gain_high'])}"


def capacities(area: Area) -> Listing | None:
    levels = grouped(area.capacities, "station")
    return listing(
        [_capacity(row, levels[row["station"]]) for row in area.layout if row["station"] in levels],
        "Station",
        "station",
        Column("Load", "load", str),
        Column("Top", "top", number, "capacity_source"),
        Column("Keeps up", "station_reliability", percent),
    )


def _capacity(station: Row, levels: list[Row]) -> Row:
    """Places the levels and the load from 0 to 1. Where labels would collide, the likelier wins."""
    load, top = station["load"], levels[-1]["capacity"]
    scale = max(top, load or 0) or 1
    labelled: list[float] = []
    bars = []
    for level in sorted(levels, key=lambda each: -each["probability"]):
        place = round(level["capacity"] / scale, 3)
        has_room = all(abs(place - other) > _LABEL_WIDTH for other in labelled)
        if has_room:
            labelled.append(place)
        bars.append(level | {"place": place, "has_room": has_room})
    return station | {
        "levels": bars,
        "top": top,
        "load": None if load is None else number(load, top),
        "load_place": None if load is None else round(load / scale, 3),
        "note": None,
    }


def feeders(area: Area) -> Listing | None:
    largest = max((row["unavailability"] or 0 for row in area.feeder_methods), default=0) or 1
    rows = [
        row
        | {
            "name": f"{row['feeder']}: {wording.METHODS[row['method']].lower()}",
            "use": "used" if row["is_used"] else None,
            "width": 100 * (row["unavailability"] or 0) / largest,
        }
        for row in area.feeder_methods
    ]
    down = Column("Down", "unavailability", percent, "use")
    return listing(rows, "Feeder", "name", down, _MTBF, _MTTR)


def parameters(area: Area) -> Listing | None:
    return listing(
        area.layout,
        "Station",
        "station",
        _EFFICIENCY,
        replace(_MTBF, source="mtbf_source"),
        replace(_MTTR, source="mtbf_source"),
        Column("Yield", "qualified_rate", percent, "qualified_rate_source"),
        Column("Defects reworked", "rework_share", percent, "rework_source"),
    )
