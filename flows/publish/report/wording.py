"""The engines' figures in a production manager's words."""

from dataclasses import dataclass

from .areas import Row
from .formats import NOISE, at_most, exact, number, percent, points, signed

METHODS = {
    "naive": "As logged",
    "equal_speed": "Corrected, at equal speed",
    "known_speed": "Corrected, at its rated speed",
    "calibrated": "Calibrated by simulation",
    "declared": "Declared",
}
_CHANGES = {
    "halve_repair_time": "Halve repair time at {}",
    "halve_defects": "Halve defects at {}",
    "add_machine": "Add a machine at {}",
    "add_speed": "Speed up {} by 10\N{NO-BREAK SPACE}%",
    "add_buffer_place": "Add a buffer place after {}",
}


@dataclass(frozen=True)
class Engine:
    """`question` and `measure` take the columns of line_reliability."""

    question: str
    measure: str
    demand_axis: str
    demand_unit: str


_AN_HOUR = ("Demand, good units an hour", "an hour")
ENGINES = {
    "simulated": Engine(
        "How many shifts make {demand} good units an hour, given the buffers?",
        "of shifts make {demand} an hour",
        *_AN_HOUR,
    ),
    "flow": Engine(
        "At any moment, can every station keep up with {demand} good units an hour?",
        "of the time there is capacity for {demand} an hour",
        *_AN_HOUR,
    ),
    "maintenance": Engine(
        "Can the line keep up with {demand} an hour, with repairs inside a budget of {budget}?",
        "of the time {demand} an hour is met within budget",
        *_AN_HOUR,
    ),
    "batch": Engine(
        "Does a batch{started} give at least {demand} good units?",
        "of batches give {demand} good units",
        "Good units wanted from the batch",
        "good units",
    ),
    "order": Engine(
        "Is an order of {demand} finished with no breakdown at all?",
        "of orders of {demand} see no breakdown",
        "Units in the order",
        "units",
    ),
}


@dataclass(frozen=True)
class Verdict:
    tone: str
    words: str


def question(answer: Row) -> str:
    return _filled(ENGINES[answer["engine"]].question, answer)


def measure(answer: Row) -> str:
    return _filled(ENGINES[answer["engine"]].measure, answer)


def _filled(text: str, answer: Row) -> str:
    started = answer["required_input"]
    return text.format(
        demand=exact(answer["demand"]),
        budget=exact(answer["maintenance_budget"] or 0),
        started=f" of {number(started)}" if started else "",
    )


def verdict(answer: Row) -> Verdict:
    reliability, target = answer["reliability"], answer["target_reliability"] - NOISE
    if reliability is None:
        return Verdict("unknown", "No figure")
    if answer.get("is_set_aside"):
        return Verdict("unknown", "Set aside: the logs say otherwise")
    low, high = answer["reliability_low"], answer["reliability_high"]
    if answer.get("is_undecided") or (None not in (low, high) and low < target <= high):
        return Verdict("close", "Too close to call")
    tone, words = ("good", "On target") if reliability >= target else ("bad", "Below target")
    if doubt(answer) and not answer.get("is_past_output"):
        return Verdict("close" if tone == "good" else tone, f"{words}, but in doubt")
    return Verdict(tone, words)


def doubt(answer: Row) -> str | None:
    """What the interval does not allow for."""
    if answer.get("is_past_output"):
        return "From past output"
    if answer["is_unlike_logs"]:
        return "Model and logs disagree"
    return "Rough: few data" if answer["is_rough"] else None


def interval(answer: Row) -> str | None:
    low, high, target = (
        answer[key] for key in ("reliability_low", "reliability_high", "target_reliability")
    )
    if low is None or high is None:
        return None
    return f"{percent(low, target)} to {percent(high, target)}"


def observed(answer: Row) -> str | None:
    if answer["observed_share"] is None:
        return None
    share = percent(answer["observed_share"])
    if answer["engine"] == "simulated":
        return f"In the logs, {share} of shifts did. {answer['gap_reason'] or ''}".strip()
    independent = answer["independent_share"]
    aside = "" if independent is None else f" ({percent(independent)} if they failed independently)"
    return f"In the logs, the monitored stations all kept up {share} of the time{aside}."


def details(answer: Row) -> list[str]:
    """What else an engine says, a sentence each."""
    found = [observed(answer)]
    if highest := answer["highest_demand"]:
        unit = ENGINES[answer["engine"]].demand_unit
        found.append(f"The target holds up to {at_most(highest)} {unit}.")
    if answer["required_budget"] is not None:
        found.append(f"The target takes a budget of {exact(answer['required_budget'])}.")
    if answer["reliability_from_rework"]:
        found.append(f"Without rework: {percent(answer['reliability_without_rework'])}.")
    if answer["reliability_without_scrap"] is not None:
        found.append(f"Without scrap: {percent(answer['reliability_without_scrap'])}.")
    return [sentence for sentence in found if sentence]


def action(improvement: Row) -> str:
    feeder = improvement["feeder"]
    place = f"feeder {feeder}" if feeder else improvement["station"]
    return _CHANGES[improvement["change"]].format(place)


def sentence(words: str) -> str:
    return words[:1].upper() + words[1:]


def stop(loss: Row) -> str:
    """A row of losses: where, and why."""
    state = loss["state"].replace("_", " ")
    if loss["reason"] == "(no reason)":
        return f"{loss['station']}: {state}, no reason given"
    return f"{loss['station']}: {loss['reason']}" + ("" if state == "down" else f" ({state})")


def gain(improvement: Row) -> str:
    """What the change is ranked by."""
    if (units := improvement["gain_per_hour"]) is not None:
        return f"{signed(units)} good units an hour"
    return points(improvement["reliability_gain"])
