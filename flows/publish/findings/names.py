"""Names in the logs, the rates and the calendars that do not match the plant's."""

from collections.abc import Iterator

import polars as pl

from ....schemas.findings import Finding
from ....schemas.section import name_key, nearest, suggestion
from .evidence import Evidence, warning


def of_names(evidence: Evidence) -> Iterator[Finding]:
    yield from _in_logs(evidence)
    yield from _in_rates_and_shifts(evidence)


def _in_logs(evidence: Evidence) -> Iterator[Finding]:
    warehouse, plant = evidence.warehouse, evidence.plant
    stations = [station for line in plant.lines for station in line.stations]
    if not stations:
        return
    listed = [name for station in stations for name in (*station.machines, station.name)]
    for name, kinds in warehouse.rows(
        "select name, string_agg(kind, ' and ' order by kind) from subjects "
        "where line is null group by name"
    ):
        hint = nearest(name, listed)
        message = f"'{name}' is in the {kinds} logs, but no line lists it, so no engine uses it."
        if hint:
            message += f" Is it '{hint}'?"
        yield Finding("unknown_name", "warning", name, message)
    for (machine,) in warehouse.rows(
        "select machine from listed anti join logged_machines using (machine) "
        "where exists (from logged_machines)",
        listed=pl.DataFrame({"machine": [m for station in stations for m in station.machines]}),
    ):
        message = f"plant.toml lists {machine}, but no state log names it."
        yield Finding("silent_machine", "warning", machine, message)


def _in_rates_and_shifts(evidence: Evidence) -> Iterator[Finding]:
    lines = evidence.plant.lines
    places = {name for line in lines for station in line.stations for name in station.machines}
    places |= {name for (name,) in evidence.warehouse.rows("select name from name_keys")}
    place_keys = set(map(name_key, places))
    names = sorted(places | {line.name for line in lines})
    keys = set(map(name_key, names))
    for key, name in evidence.calendars.names.items():
        if key not in keys:
            entries = [
                f"[[shifts]] {number}"
                for number, shift in enumerate(evidence.plant.shifts, 1)
                if key in map(name_key, shift.applies_to)
            ]
            yield warning(
                "unknown_applies_to",
                name,
                f"applies_to in {', '.join(entries) or 'the roster'} has '{name}', which is no "
                "line, station or machine. Those shifts add to no planned time. "
                + suggestion(name, names),
            )
    query = "select place, min(name), min(origin), count(*) from rates group by place"
    for place, name, origin, count in evidence.warehouse.rows(query):
        if place not in place_keys:
            yield warning(
                "unknown_rate_station",
                name,
                f"{count:,} rate(s) are for '{name}' ({origin}), which is no station or machine, "
                f"so they are not used. {suggestion(name, sorted(places))}",
                count,
            )
