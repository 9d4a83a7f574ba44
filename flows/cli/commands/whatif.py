"""`plantkpi whatif`: a line's figures before and after a change. Nothing stored is changed."""

from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo

from ....schemas.plant_file import ConfigError
from ....transforms.studies.scenario import Scenario, parse_changes, study_scenario
from ....transforms.studies.tables import LineStudy
from ....transforms.zones import zone_named
from ...folder import PlantFolder
from ...publish.plan_words import chance, when
from ...publish.report.formats import percent
from ...refresh.last_window import latest_window, line_named
from ..terminal import out, print_table

_ENGINES = {
    "flow": "flow: holds the demand rate",
    "maintenance": "maintenance: and within budget",
    "batch": "batch: enough good units",
    "order": "order: no breakdown",
    "simulated": "simulated: shifts that meet demand",
}
_DETAILS = {
    "required_input": "input",
    "required_budget": "budget for the target",
    "highest_demand": "highest demand at the target",
    "limiting_station": "limited by",
}

Row = dict[str, Any]
Cells = tuple[str, str, str, str]


def whatif(folder: PlantFolder, line: str, changes: list[str]) -> int:
    plant = folder.read_plant()
    chosen = line_named(folder, plant, line, "change")
    if not changes:
        raise ConfigError("Say what to change, as in --set STATION.mttr_minutes=5.")
    parsed = parse_changes(chosen, changes)
    window = latest_window(folder, plant, chosen.name)
    scenario = study_scenario(chosen, window, parsed)

    if window.machines.is_empty() and window.inspections.is_empty():
        out.print(f"Line {chosen.name}, from declared values: no logs of it have been loaded.")
    else:
        out.print(f"Line {chosen.name}, from its logs up to {window.as_of}.")
    for name, values in scenario.changes.items():
        for key, value in values.items():
            former = _shown(scenario.former[name][key])
            out.print(f"  {f'{name}.' if name else ''}{key}: {former} -> {_shown(value)}")
    _print_figures(scenario)
    _print_plans(scenario, zone_named(plant.plant.timezone))
    return 0


def _print_plans(scenario: Scenario, zone: ZoneInfo) -> None:
    before, after = (
        {row["plan"]: row for row in study.tables["plan_forecasts"].sort("sequence").to_dicts()}
        for study in (scenario.before, scenario.after)
    )
    rows: list[Cells] = []
    notes: dict[str, list[str]] = {}
    for name, new in after.items():
        old = before.get(name, {})
        if new["plan_status"] in ("open", "overdue") and (new["is_given"] or name == "next week"):
            rows += _plan_rows(old, new, zone)
            if new["note"] and (new["basis"] is None or new["note"] != old.get("note")):
                notes.setdefault(new["note"], []).append(name)
    if rows:
        out.print()
        print_table(("plan", "before", "after", "change"), rows, right=(1, 2, 3))
    for note, names in notes.items():
        out.print(f"{', '.join(names)}: {note}")


def _plan_rows(old: Row, new: Row, zone: ZoneInfo) -> Iterator[Cells]:
    was, now = old.get("probability"), new["probability"]
    if new["plan_status"] == "overdue":
        yield f"{new['plan']}: overdue", "", "", ""
    elif was is None and now is None:
        yield new["plan"], "", "", ""
    else:
        change = (
            "" if was is None or now is None else f"{round(100 * now) - round(100 * was):+} points"
        )
        yield f"{new['plan']}: made in time", chance(was), chance(now), change
    for column, label in (("finish_median", "likely finish"), ("finish_90", "90 % finish")):
        if old.get(column) or new[column]:
            yield f"  {label}", when(old.get(column), zone), when(new[column], zone), ""
    units = [row.get("output_median") for row in (old, new)]
    if any(units):
        was, now = ("-" if each is None else f"{each:,.0f}" for each in units)
        yield "  likely good units by then", was, now, ""


def _print_figures(scenario: Scenario) -> None:
    before, after = _figures(scenario.before), _figures(scenario.after)
    rows: list[Cells] = []
    notes: dict[str, list[str]] = {}
    for engine in (engine for engine in _ENGINES if engine in after):
        old, new = before.get(engine, {}), after[engine]
        rows += _engine_rows(engine, old, new)
        is_news = new["reliability"] is None or new["is_rough"] or new["note"] != old.get("note")
        if new["note"] and is_news:
            notes.setdefault(new["note"], []).append(engine)
    old, new = (
        study.tables["line_throughput"].row(0, named=True)
        for study in (scenario.before, scenario.after)
    )
    if new["throughput_per_hour"] is not None:
        rows += _throughput_rows(old, new, scenario.gain_per_hour)
    elif "simulated" not in after:
        notes[new["note"]] = ["not simulated"]
    if scenario.gain_note:
        notes[scenario.gain_note] = ["good units an hour"]
    if rows:
        out.print()
        print_table(("", "before", "after", "change"), rows, right=(1, 2, 3))
    if notes:
        out.print()
    for note, engines in notes.items():
        out.print(f"{', '.join(engines)}: {note}")


def _figures(study: LineStudy) -> dict[str, Row]:
    return {row["engine"]: row for row in study.tables["line_reliability"].iter_rows(named=True)}


def _engine_rows(engine: str, old: Row, new: Row) -> Iterator[Cells]:
    was, now = old.get("reliability"), new["reliability"]
    change = "" if was is None or now is None else f"{100 * (now - was):+.2f} points"
    yield _ENGINES[engine], _probability(was), _probability(now), change
    if new["reliability_low"] is not None:
        yield "  90 % interval", _interval(old), _interval(new), ""
    for column, label in _DETAILS.items():
        if _shown(old.get(column)) != _shown(new[column]):
            yield f"  {label}", _shown(old.get(column)), _shown(new[column]), ""


def _throughput_rows(
    old: Row, new: Row, gain: tuple[float, float, float] | None
) -> Iterator[Cells]:
    was, now = old["throughput_per_hour"], new["throughput_per_hour"]
    if gain is None:
        yield "good units an hour", _shown(was), _shown(now), ""
    else:
        # The paired gain is surer than the difference of two runs, and the row must add up.
        yield "good units an hour", _shown(was), _shown(max(was + gain[0], 0.0)), f"{gain[0]:+.2f}"
        yield "  90 % interval", "", "", f"{gain[1]:+.2f} to {gain[2]:+.2f}"
    yield "  bottleneck", _shown(old["bottleneck"]), _shown(new["bottleneck"]), ""


def _probability(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.2e}" if 0 < value < 1e-4 else _percent(value, 2)


def _interval(row: Row) -> str:
    if row.get("reliability_low") is None:
        return "-"
    low, high = (_percent(row[f"reliability_{end}"], 1) for end in ("low", "high"))
    return f"{low.removesuffix(' %')} - {high}"


def _percent(share: float, digits: int) -> str:
    """More digits where fewer would read as certainty."""
    text = f"{100 * share:.{digits}f}"
    if float(text) in (0, 100):
        return percent(share).replace("\N{NO-BREAK SPACE}", " ")
    return f"{text} %"


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 10_000 else f"{value:.4g}"
    return "-" if value is None else str(value)
