"""Where an area's time and units go, and which of that to work on."""

from dataclasses import dataclass

from . import wording
from .areas import Area, Row
from .formats import duration, number, percent, signed
from .listings import Column, Listing, gain_interval, listing

_STOPS = {
    "down": "Down",
    "setup": "Setups",
    "starved": "Starved",
    "blocked": "Blocked",
    "idle": "Idle",
}
_LEAST_MINUTES = 1e-6


@dataclass(frozen=True)
class Waterfall:
    steps: Listing | None
    covered: float
    station: str | None


def _with_widths(rows: list[Row], column: str) -> list[Row]:
    largest = max((row[column] for row in rows), default=0)
    return [row | {"width": round(100 * row[column] / largest, 1)} for row in rows]


def gains(area: Area) -> Listing | None:
    rows = [
        row | {"name": wording.sentence(row["action"]), "interval": gain_interval(row)}
        for row in area.gains
    ]
    gain = Column("Units an hour", "gain_per_hour", signed)
    return listing(rows, "Change", "name", gain, Column("90 % interval", "interval", str))


def costliest(area: Area) -> Listing | None:
    rows = [row | {"name": wording.stop(row)} for row in _with_widths(area.line_losses, "minutes")]
    return listing(rows, "Stop", "name", Column("Cost the line", "minutes", duration))


def waterfall(area: Area) -> Waterfall | None:
    """A loss below zero, as from running faster than rated, steps back up."""
    if not area.waterfalls or area.logs_only_stops:
        return None
    sums = area.waterfalls[0]
    losses = [(name, state, sums[f"{state}_minutes"]) for state, name in _STOPS.items()]
    if sums["has_oee"]:
        units = "Scrap, rework, still in the line" if area.line else "Defects"
        losses.append(("Slow running", "slow", sums["speed_loss_minutes"]))
        losses.append((units, "scrap", sums["unit_loss_minutes"]))
    planned = left = sums["planned_minutes"]
    steps = [("Planned", "planned", planned, 0, planned)]
    for name, style, minutes in losses:
        if abs(minutes or 0) > _LEAST_MINUTES:
            low, high = sorted((left - minutes, left))
            steps.append((name, style, -minutes, low, high))
            left -= minutes
    steps.append(("Productive (OEE)" if sums["has_oee"] else "Running", "running", left, 0, left))
    scale = 100 / max(step[-1] for step in steps)
    rows = [
        {
            "name": name,
            "style": style,
            "time": _time(minutes, is_total=style in ("planned", "running")),
            "share": abs(minutes) / planned,
            "left": round(scale * low, 2),
            "width": round(scale * (high - low), 2),
        }
        for name, style, minutes, low, high in steps
    ]
    columns = Column("Time", "time", str), Column("Share", "share", percent)
    return Waterfall(listing(rows, "", "name", *columns), sums["covered"], sums["pacing_station"])


def _time(minutes: float, *, is_total: bool) -> str:
    sign = "\N{MINUS SIGN}" if minutes < -_LEAST_MINUTES else "" if is_total else "+"
    return sign + duration(abs(minutes))


def compared(area: Area, kind: str) -> Listing | None:
    """Products or crews."""
    found = [row for row in area.products if row["kind"] == kind]
    if len({row["station"] for row in found}) > 1:
        found = [row | {"name": f"{row['name']} at {row['station']}"} for row in found]
    return listing(
        found,
        kind.capitalize(),
        "name",
        Column("Time", "planned_minutes", duration),
        Column("Made", "units_made", number),
        Column("Avail\N{SOFT HYPHEN}ability", "availability", percent),
        Column("Perfor\N{SOFT HYPHEN}mance", "performance", percent),
        Column("Yield", "qualified_rate", percent),
        Column("OEE", "oee", percent),
    )


def scrap(area: Area) -> Listing | None:
    rows = [
        row | {"name": f"{row['reason']} at {row['station']}"}
        for row in _with_widths(area.scrap, "failed")
    ]
    columns = Column("Failed", "failed", number), Column("Share", "share", percent)
    return listing(rows, "Defect", "name", *columns)


def bottlenecks(area: Area) -> Listing | None:
    sole = Column("Alone", "sole_share", percent)
    shifting = Column("Shared", "shifting_share", percent)
    return listing(area.bottlenecks, "Station", "station", sole, shifting)
