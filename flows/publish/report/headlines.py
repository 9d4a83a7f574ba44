"""The headlines of an area: a few questions, each with a short answer."""

from ..plan_words import chance
from . import wording
from .areas import Area, Row
from .formats import NOISE, day, duration, exact, number, percent, points
from .last_day import last_days
from .log_headlines import CHANGED, Cell, against_usual, from_logs, latest_drift, logged_change


def headlines(area: Area) -> list[Cell]:
    """In the order of the meeting."""
    if area.line is None:
        return from_logs(area)
    cells = [_output(area), _demand(area), _plan(area), _change(area), _first_fix(area)]
    return [cell for cell in (*cells, _limit(area)) if cell]


def missing_target(answers: list[Row]) -> list[Row]:
    return [answer for answer in answers if wording.verdict(answer).tone == "bad"]


def bottleneck(area: Area) -> str | None:
    return cell.answer if (cell := _limit(area)) else None


def main_bottleneck(area: Area) -> Row | None:
    return max(area.bottlenecks, key=lambda r: r["sole_share"] + r["shifting_share"], default=None)


def _output(area: Area) -> Cell | None:
    last = next(iter(last_days(area)), None)
    if last is None or (good := last.total("good_units")) is None:
        return next(iter(from_logs(area)), None)
    demand = last.total("demand")
    details = (
        "good units" + (f", against a demand of {demand:,.0f}." if demand else "."),
        None if last.oee is None else f"OEE {percent(last.oee)}.",
    )
    flag = None if last.is_whole else "Partly logged"
    question = f"How was {last.day:%a} {day(last.day)}?"
    return Cell(question, f"{good:,.0f}", details, "figure", flag=flag)


def _demand(area: Area) -> Cell:
    question, answer = "Will we meet demand?", area.headline
    if answer and answer["reliability"] is not None:
        target = answer["target_reliability"]
        interval = wording.interval(answer) if wording.verdict(answer).tone == "close" else None
        measure = wording.measure(answer) + (f" ({interval})" if interval else "")
        details = (f"{measure}. The target is {percent(target, target)}.",)
        figure = percent(answer["reliability"], target)
        return Cell(question, figure, details, "figure", answer, wording.doubt(answer))
    if (rate := area.forecast.get("good_per_hour")) is not None:
        return Cell("What will we make?", number(rate), ("good units an hour.",), "figure")
    why: str | None
    if not area.knows_hours:
        why = "The logs do not tell when the line works."
    else:
        why = answer["note"] if answer else None if area.answers else "No demand is set."
    return Cell(question, "Not known", (why,), style="absent")


def _plan(area: Area) -> Cell | None:
    """The plan most at risk."""
    plans = [plan for plan in area.plans if plan["is_given"] and plan["is_open"]]
    question = "Will the plan be made?" if len(plans) == 1 else "Which plan is most at risk?"
    if late := [plan for plan in plans if plan["plan_status"] == "overdue"]:
        return Cell(question, "Overdue", (late[0]["plan"],))
    known = (plan for plan in plans if plan["probability"] is not None)
    if (plan := min(known, key=lambda each: each["probability"], default=None)) is None:
        return None
    details = (f"chance for {plan['plan']}: {plan['quantity']:,.0f} good units.",)
    return Cell(question, chance(plan["probability"]), details, "figure")


def _limit(area: Area) -> Cell | None:
    """By the simulation where it stands, else by the logs, else by the first engine."""
    question, line = "What limits us?", area.line or {}
    if area.is_simulated and line["bottleneck"]:
        output = number(line["throughput_per_hour"], line["demand_per_hour"])
        return Cell(
            question,
            line["bottleneck"],
            (f"More speed here gains most. The line makes {output} an hour.",),
        )
    if main := main_bottleneck(area):
        share = percent(min(main["sole_share"] + main["shifting_share"], 1))
        return Cell(question, main["station"], (f"It held the line back {share} of the time.",))
    if area.forecast.get("basis") == "past_output":
        return None
    limits = (answer["limiting_station"] for answer in area.standing_answers)
    return Cell(question, name) if (name := next(filter(None, limits), None)) else None


def _first_fix(area: Area) -> Cell | None:
    question = "Which stop to fix first?"
    if area.gains:
        best = area.gains[0]
        return Cell(question, wording.sentence(best["action"]), (f"{wording.gain(best)}.",))
    if area.line_losses and not (area.is_simulated and area.fixes):
        loss = area.line_losses[0]
        flag = "Some stops have no length" if loss["has_untimed_stops"] else None
        cost = f"It cost the line {duration(loss['minutes'])}."
        return Cell(question, wording.stop(loss), (cost,), flag=flag)
    if area.fixes:
        best = area.fixes[0]
        return Cell("What to fix first?", wording.action(best), (f"{wording.gain(best)}.",))
    return None


def _change(area: Area) -> Cell | None:
    if drift := latest_drift(area):
        return drift
    answer = area.headline
    if answer is None or None in (answer["reliability"], answer["earlier_reliability"]):
        return logged_change(area)
    before = answer["earlier_reliability"]
    details = [f"It was {percent(before)} on {day(answer['earlier_as_of'])}."]
    if answer["earlier_demand"] != answer["demand"]:
        details.append(f"The demand then was {exact(answer['earlier_demand'])}.")
    change = answer["reliability"] - before
    words = points(change) if abs(change) > NOISE else "No change"
    return Cell(CHANGED, words, (" ".join(details), against_usual(area)))
