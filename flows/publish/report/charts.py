"""What each chart shows. static/charts.js turns a `spec` into a Chart.js chart."""

from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any

from ....transforms.phrases import counted
from . import wording
from .areas import Area, Row, grouped
from .formats import duration, percent

_TRENDS = {
    "efficiency": ("Efficiency", "Up time, of up and down time. All machines."),
    "qualified_rate": ("First-pass yield", "Units that passed first time. All stations."),
    "oee": ("OEE", "All stations, weighted by planned time."),
}


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    spec: dict[str, Any]


def demand_curve(area: Area, answer: Row) -> Chart | None:
    engine = answer["engine"]
    # A row of these holds for every demand above the row before it.
    steps = "after" if engine in ("flow", "maintenance") else None
    axis = wording.ENGINES[engine].demand_axis
    spec = _curve(area, engine, answer, answer["demand"], axis, steps)
    return Chart("Reliability against demand", "", spec) if spec else None


def other_curves(area: Area) -> list[Chart]:
    charts = []
    for answer in area.answers:
        if answer["engine"] == "maintenance":
            budget = answer["maintenance_budget"]
            spec = _curve(area, "budget", answer, budget, "Maintenance budget", "before")
            title = "What would another repair budget buy?"
        elif answer["engine"] == "order":
            axis = "Minutes a unit at the slowest station"
            spec = _curve(area, "cycle", answer, None, axis, None)
            title = "Would shorter cycles get more orders through without a breakdown?"
        else:
            continue
        if spec:
            charts.append(Chart(title, "", spec))
    return charts


def _curve(
    area: Area, name: str, answer: Row, today: float | None, axis: str, steps: str | None
) -> dict[str, Any] | None:
    """`today` is where the answer lies on the curve, unless the curve itself says so."""
    curve = next((row for row in area.curves if row["curve"] == name), None)
    if curve is None or answer["reliability"] is None:
        return None
    points, today = curve["points"], curve["today"] or today
    # The tables imply these level stretches at the ends.
    if steps == "after":
        points = [[0, points[0][1]], *points]
    elif steps == "before":
        points = [*points, [1.08 * max(points[-1][0], today or 0), points[-1][1]]]
    return {
        "kind": "curve",
        "points": points,
        "steps": steps,
        "axis": axis,
        "target": answer["target_reliability"],
        "today": None if today is None else [today, answer["reliability"]],
    }


def trends(area: Area) -> list[Chart]:
    charts = []
    if answer := area.headline:
        engine = "forecast" if answer["engine"] == "simulated" else answer["engine"]
        for row in area.history:
            if row["engine"] == engine and len(row["days"]) > 1:
                values, low, high = zip(*row["figures"], strict=True)
                spec = _trend(row["days"], values, low=low, high=high)
                spec["target"] = answer["target_reliability"]
                caption = "The headline figure and its interval."
                charts.append(Chart("Reliability", caption, spec))
    charts.extend(
        Chart(*_TRENDS[row["measure"]], _trend(row["days"], row["shares"]))
        for row in area.trends
        if len(row["days"]) > 1 and not (area.logs_only_stops and row["measure"] == "efficiency")
    )
    return charts


def _trend(days: list[str], values: Any, **band: Any) -> dict[str, Any]:
    return {"kind": "trend", "days": days, "values": values, **band}


def pareto(area: Area) -> Chart | None:
    if not area.reasons:
        return None
    total = sum(row["size"] for row in area.reasons)
    shares = [row["size"] / total for row in area.reasons]
    is_timed, untimed = area.reasons[0]["is_timed"], area.reasons[0]["untimed"]
    amount = duration if is_timed else partial(counted, noun="stop")
    bars = [
        {
            "label": _reason(row),
            "state": row["state"] if row["reasons"] == 1 else "planned_stop",
            "share": share,
            "cumulative": min(cumulative, 1),
            "time": amount(row["size"]),
            "detail": percent(share)
            + ("" if row["stops"] is None else f", in {counted(row['stops'], 'stop')}"),
        }
        for row, share, cumulative in zip(area.reasons, shares, accumulate(shares), strict=True)
    ]
    what = " of down time and setups" if is_timed else ", whose lengths are not logged"
    caption = f"Shares of {amount(total)}{what}. The line is the running total."
    if is_timed and untimed:
        caption += f" Left out: stops of unknown length, for {counted(untimed, 'reason')}."
    title = "Downtime by reason" if is_timed else "Stops by reason"
    return Chart(title, caption, {"kind": "pareto", "bars": bars})


def _reason(row: Row) -> str:
    if row["reasons"] > 1:
        return f"{row['reasons']:,} others"
    if row["unexplained_at"]:
        return f"{row['unexplained_at']} (no reason)"
    return str(row["reason"])


def sensitivities(area: Area) -> list[Chart]:
    used = {(row["feeder"], row["method"]) for row in area.feeder_methods if row["is_used"]}
    return [
        Chart(
            f"Would a faster {feeder} feeder help?",
            "Simulated good units an hour.",
            {
                "kind": "sensitivity",
                "series": [
                    {
                        "method": row["method"],
                        "label": wording.METHODS[row["method"]],
                        "is_used": (feeder, row["method"]) in used,
                        "points": row["points"],
                    }
                    for row in curves
                ],
            },
        )
        for feeder, curves in grouped(area.sensitivities, "feeder").items()
    ]
