"""The headlines that need nothing but logs."""

from dataclasses import dataclass

from ....transforms.phrases import counted
from .areas import Area, Row, has_only_stops
from .formats import day, duration, percent, points

CHANGED = "What changed?"
_FULL_COVERAGE = 0.99
_LEAST_MINUTES = 1
_MEASURES = {"efficiency": "Efficiency", "qualified_rate": "First-pass yield"}


@dataclass(frozen=True)
class Cell:
    """`style` is the answer's CSS class, and `gauge` the row of line_reliability to draw."""

    question: str
    answer: str
    details: tuple[str | None, ...] = ()
    style: str = "answer"
    gauge: Row | None = None
    flag: str | None = None


def latest_drift(area: Area) -> Cell | None:
    if not area.drifts:
        return None
    latest = area.drifts[0]
    words = f"{latest['machine']} got {'better' if latest['is_better'] else 'worse'}"
    return Cell(CHANGED, words, (latest["summary"],))


def against_usual(area: Area) -> str | None:
    """A window of months hardly moves overnight, so the last day is set against it."""
    for trend in area.trends:
        if (usual := _totals(area, True).get(trend["measure"])) is not None:
            name, last = _MEASURES[trend["measure"]], percent(trend["shares"][-1])
            return f"{name} on {day(trend['last_day'])}: {last}, usually {percent(usual)}."
    return None


def _totals(area: Area, is_latest: bool) -> Row:
    totals = next((row for row in area.totals if row["is_latest"] == is_latest), {})
    return totals | {"efficiency": None} if area.logs_only_stops else totals


def from_logs(area: Area) -> list[Cell]:
    now = _totals(area, True)
    cells = []
    if area.logs_only_stops:
        why = "Only stops are logged."
        cells.append(Cell("Are the machines up?", "Not known", (why,), style="absent"))
    elif now.get("efficiency") is not None:
        count = now["failures"]
        failures = (
            "efficiency." if count is None else f"efficiency, with {counted(count, 'failure')}."
        )
        gaps = f"The logs cover {percent(now['coverage'])} of the working time."
        details = (failures, _running(area), gaps if now["coverage"] < _FULL_COVERAGE else None)
        cells.append(Cell("Are the machines up?", percent(now["efficiency"]), details, "figure"))
    elif any(machine["up_minutes"] is None for machine in area.machines):
        why = "The length of some stops is not logged."
        cells.append(Cell("Are the machines up?", "Not known", (why,), style="absent"))
    if now.get("qualified_rate") is not None:
        units = f"of {counted(now['inspected'], 'unit')} passed first time."
        cells.append(
            Cell("Are the units good?", percent(now["qualified_rate"]), (units,), "figure")
        )
    cells.extend(_worst(area))
    change = latest_drift(area) or logged_change(area)
    return [*cells, change] if change else cells


def _running(area: Area) -> str | None:
    """Efficiency counts only failures, and can be 100 % for machines that hardly ran."""
    if not area.waterfalls:
        return None
    sums = area.waterfalls[0]
    if sums["running_minutes"] + sums["down_minutes"] > sums["planned_minutes"] - _LEAST_MINUTES:
        return None
    share = sums["running_minutes"] / sums["planned_minutes"]
    return f"They ran {percent(share)} of the planned time."


def _worst(area: Area) -> list[Cell]:
    cells = []
    known = area.machines if all(row["down_minutes"] is not None for row in area.machines) else []
    machine = max(known, key=lambda row: row["down_minutes"], default=None)
    if machine and machine["down_minutes"]:
        lost = f"Down for {duration(machine['down_minutes'])}"
        share = None if has_only_stops(machine) else machine["efficiency"]
        details = [f"{lost}." if share is None else f"{lost}, at {percent(share)} efficiency."]
        named = (r for r in area.reasons if r["reasons"] == 1 and not r["unexplained_at"])
        if reason := next(named, None):
            size = duration(reason["size"])
            details.append(f"Largest named reason overall: {reason['reason']}, {size}.")
        cells.append(Cell("What is down the most?", machine["machine"], tuple(details)))
    elif area.reasons:
        first = area.reasons[0]
        size = duration(first["size"]) if first["is_timed"] else counted(first["size"], "stop")
        flag = "Some stops have no length" if first["is_timed"] and first["untimed"] else None
        name = first["unexplained_at"] or first["reason"]
        lost = (
            f"{size} {'in setups' if first['state'] == 'setup' else 'down'}."
            if first["is_timed"]
            else f"{size}."
        )
        cells.append(Cell("What stops us the most?", name, (lost,), flag=flag))
    station = max(area.stations, key=lambda row: row["failed"] or 0, default=None)
    if station and station["failed"]:
        failed = f"{station['failed']:,.0f} of {counted(station['inspected'], 'unit')} failed."
        cells.append(Cell("Where do most units fail?", station["station"], (failed,)))
    return cells


def logged_change(area: Area) -> Cell | None:
    now, before = _totals(area, True), _totals(area, False)
    for key, name in _MEASURES.items():
        if now.get(key) is not None and before.get(key) is not None:
            was = f"{name} was {percent(before[key])} as of {day(before['as_of'])}."
            return Cell(CHANGED, points(now[key] - before[key]), (was, against_usual(area)))
    return None
