"""The headlines of an area: a few questions, each with a short answer."""

from dataclasses import dataclass

from . import wording
from .areas import Area, Row
from .formats import NOISE, counted, day, duration, exact, number, percent, points

_CHANGED = "What changed?"
_NO_EARLIER = "No earlier figure"
_FULL_COVERAGE = 0.99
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


def headlines(area: Area) -> list[Cell]:
    if area.line is None:
        return _from_logs(area)
    answer = area.headline
    if answer is None or answer["reliability"] is None:
        why = answer["note"] if answer else None
        if not area.answers:
            why = "plant.toml gives this line no demand_per_hour."
        unknown = Cell("Will we meet demand?", "Not known", (why,), style="absent")
        if area.line["bottleneck"]:
            return [unknown, _limit(area), _first_fix(area), *_from_logs(area)[-1:]]
        return [unknown, *_from_logs(area)[-4:]]
    figure = percent(answer["reliability"], answer["target_reliability"])
    target = f"The target is {percent(answer['target_reliability'], answer['target_reliability'])}."
    return [
        Cell("Will we meet demand?", figure, (f"{wording.measure(answer)}. {target}",), "figure"),
        _certainty(answer),
        _limit(area),
        _first_fix(area),
        _change(area, answer),
    ]


def missing_target(answers: list[Row]) -> list[Row]:
    return [answer for answer in answers if wording.verdict(answer).tone == "bad"]


def bottleneck(area: Area) -> str | None:
    """The simulation's where there is one, else what costs the first engine the most."""
    simulated = area.line["bottleneck"] if area.line else None
    limits = (answer["limiting_station"] for answer in area.answers)
    return simulated or next(filter(None, limits), None)


def _certainty(answer: Row) -> Cell:
    interval, basis = wording.interval(answer), wording.basis(answer)
    source = f"from {basis}" if basis else "from declared values alone"
    return Cell(
        "How sure is that?",
        interval or "No interval",
        (
            f"90\N{NO-BREAK SPACE}% interval, {source}."
            if interval
            else f"The figure is {source}.",
            wording.observed(answer) if answer["engine"] == "simulated" else None,
        ),
        style="answer" if interval else "absent",
        gauge=answer,
        flag=wording.doubt(answer),
    )


def _limit(area: Area) -> Cell:
    name = bottleneck(area)
    if name is None:
        return Cell("What limits us?", "No one station stands out", style="absent")
    line = area.line or {}
    if not line["bottleneck"]:
        engine = next(each["engine"] for each in area.answers if each["limiting_station"])
        return Cell("What limits us?", name, (f"It costs the {engine} figure the most.",))
    kind = "feeder" if any(each["feeder"] == name for each in area.feeders) else "station"
    output = number(line["throughput_per_hour"], line["demand_per_hour"])
    holds = f"This {kind} holds the line to {output} an hour, by simulation."
    return Cell("What limits us?", name, (holds,))


def _first_fix(area: Area) -> Cell:
    if not (fixes := area.fixes):
        return Cell("What to fix first?", "No single change is known to help", style="absent")
    gain, engine = wording.gain(fixes[0]), fixes[0]["engine"]
    if engine != "simulated":
        gain += f" on the {engine} figure"
    return Cell("What to fix first?", wording.action(fixes[0]), (f"{gain}.",))


def _change(area: Area, answer: Row) -> Cell:
    before = answer["earlier_reliability"]
    if before is None:
        return Cell(_CHANGED, _NO_EARLIER, (_last_day(area),), style="absent")
    details = [f"It was {percent(before)} on {day(answer['earlier_as_of'])}."]
    if answer["earlier_demand"] != answer["demand"]:
        details.append(f"The demand then was {exact(answer['earlier_demand'])}.")
    if answer["earlier_limiting_station"] not in (None, answer["limiting_station"]):
        details.append(f"The limit then was {answer['earlier_limiting_station']}.")
    change = answer["reliability"] - before
    words = points(change) if abs(change) > NOISE else "No change"
    return Cell(_CHANGED, words, (" ".join(details), _last_day(area)))


def _last_day(area: Area) -> str | None:
    """A window of months hardly moves overnight, so the last day is set against it."""
    for trend in area.trends:
        if (usual := _totals(area, True).get(trend["measure"])) is not None:
            name, last = _MEASURES[trend["measure"]], percent(trend["shares"][-1])
            return f"{name} on {day(trend['last_day'])}: {last}, usually {percent(usual)}."
    return None


def _totals(area: Area, is_latest: bool) -> Row:
    return next((row for row in area.totals if row["is_latest"] == is_latest), {})


def _from_logs(area: Area) -> list[Cell]:
    now = _totals(area, True)
    cells = []
    if now.get("efficiency") is not None:
        count = now["failures"]
        failures = (
            "efficiency." if count is None else f"efficiency, with {counted(count, 'failure')}."
        )
        gaps = f"The logs cover {percent(now['coverage'])} of the working time."
        details = (failures, gaps if now["coverage"] < _FULL_COVERAGE else None)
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
    return [*cells, _logged_change(area)] if cells else []


def _worst(area: Area) -> list[Cell]:
    cells = []
    known = area.machines if all(row["down_minutes"] is not None for row in area.machines) else []
    machine = max(known, key=lambda row: row["down_minutes"], default=None)
    if machine and machine["down_minutes"]:
        lost = f"Down for {duration(machine['down_minutes'])}"
        share = machine["efficiency"]
        details = [f"{lost}." if share is None else f"{lost}, at {percent(share)} efficiency."]
        named = (r for r in area.reasons if r["reasons"] == 1 and not r["unexplained_at"])
        if reason := next(named, None):
            details.append(
                f"Largest reason overall: {reason['reason']}, {duration(reason['minutes'])}."
            )
        cells.append(Cell("What is down the most?", machine["machine"], tuple(details)))
    station = max(area.stations, key=lambda row: row["failed"] or 0, default=None)
    if station and station["failed"]:
        failed = f"{station['failed']:,.0f} of {counted(station['inspected'], 'unit')} failed."
        cells.append(Cell("Where do most units fail?", station["station"], (failed,)))
    return cells


def _logged_change(area: Area) -> Cell:
    now, before = _totals(area, True), _totals(area, False)
    for key, name in _MEASURES.items():
        if now.get(key) is not None and before.get(key) is not None:
            was = f"{name} was {percent(before[key])} as of {day(before['as_of'])}."
            return Cell(_CHANGED, points(now[key] - before[key]), (was, _last_day(area)))
    return Cell(_CHANGED, _NO_EARLIER, (_last_day(area),), style="absent")
