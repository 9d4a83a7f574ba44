"""A line before and after some changes to its keys. A changed value beats the logged one."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from ...schemas.lines import Feeder, Line, Station
from ...schemas.plant_file import ConfigError
from ...schemas.section import name_key, suggestion
from .engines.changes import with_failures, with_machines, with_rate
from .estimate.estimation import estimate
from .estimate.fleet import MOST_MACHINES
from .estimate.model import FeederModel, LineModel, StationModel, Stops
from .estimate.resampling import fixed
from .forecast.outlook import Outlook
from .study import noting, run_engines
from .tables import LineStudy, Rows, sentences
from .window import Window

_FIXED_KEYS = ("name", "stations", "feeders", "capacity", "rework_to")
_MACHINES = Annotated[int, Field(gt=0, le=MOST_MACHINES, strict=True)]

# The new values by key, for each station or feeder by name; the line's own are under None.
Changes = Mapping[str | None, Mapping[str, Any]]


@dataclass(frozen=True)
class Scenario:
    """`former` has the values that were replaced. `gain_per_hour` is a value, low and high.

    `gain_note` says why there is no gain, though both lines were simulated.
    """

    changes: Changes
    former: Changes
    before: LineStudy
    after: LineStudy
    gain_per_hour: tuple[float, float, float] | None
    gain_note: str | None


def parse_changes(line: Line, settings: Sequence[str]) -> Changes:
    """From `STATION.KEY=VALUE`, `FEEDER.KEY=VALUE` and, for the line itself, `KEY=VALUE`."""
    parts: list[Station | Feeder] = [*line.stations, *(f for s in line.stations for f in s.feeders)]
    by_name = {name_key(part.name): part for part in parts}
    changes: dict[str | None, dict[str, Any]] = {}
    for setting in settings:
        place, equals, text = setting.rpartition("=")
        if not equals:
            raise ConfigError(
                f"--set {setting}: write STATION.KEY=VALUE, FEEDER.KEY=VALUE, or KEY=VALUE for a "
                "key of the line."
            )
        name, _, key = place.rpartition(".")
        part, key = by_name.get(name_key(name)), key.strip()
        if part is None and name_key(name) not in ("", "line", name_key(line.name)):
            raise ConfigError(
                f"--set {setting}: line '{line.name}' has no station or feeder '{name}'. "
                + suggestion(name, (each.name for each in parts))
            )
        if name_key(name) == name_key(line.name) and key in Line.model_fields:
            part = None
        values = changes.setdefault(None if part is None else part.name, {})
        if key in values:
            raise ConfigError(f"--set {setting}: this key is set twice. Remove one of them.")
        values[key] = _value(setting, type(part or line), key, text.strip())
    return changes


def _value(setting: str, section: type[BaseModel], key: str, text: str) -> Any:
    keys = [each for each in section.model_fields if each not in _FIXED_KEYS]
    if key not in keys:
        advice = suggestion(key, keys)
        if key in section.model_fields:
            advice = "Edit a copy of plant.toml to try that."
        elif section is Line and key in Station.model_fields:
            advice = f"Name the station: STATION.{key}={text}."
        raise ConfigError(
            f"--set {setting}: '{key}' cannot be set on a {section.__name__.lower()}. {advice}"
        )
    value: Any = text
    for number in (float, int):
        with suppress(ValueError):
            value = number(text)
    rule = _MACHINES if key == "machines" else section.model_fields[key].rebuild_annotation()
    try:
        return TypeAdapter(rule, config=ConfigDict(allow_inf_nan=False)).validate_python(value)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Input ")
        raise ConfigError(f"--set {setting}: the value {cause}.") from None


def study_scenario(line: Line, window: Window, changes: Changes) -> Scenario:
    """The logs are read as those of the line as it is; only then is the model changed."""
    rows, later_rows = Rows(line.name), Rows(line.name)
    before = estimate(line, window, rows)
    after = estimate(_settings(line, changes), window, later_rows)
    changed = replace(
        after.model, stations=tuple(_station(each, changes) for each in after.model.stations)
    )
    # Without the feeders' methods there is no sensitivity table, which nobody sees here.
    after = replace(after, model=changed, feeders=[], output=after.output.unobserved)
    outlook = Outlook.of(before.model, line, window)
    later = outlook.changed_to(changed)
    if not outlook.is_modelled and not any(changes):
        # Only what is wanted of the line changes, so its past output still holds.
        later = Outlook(changed, window.shift_logs)
    studies = (
        run_engines(replace(before, feeders=[]), outlook, rows, window.schedule),
        run_engines(after, later, later_rows, window.schedule),
    )
    gain: tuple[float, float, float] | None = None
    notes: list[str | None] = []
    if outlook.history:
        with noting(changed, notes, "The gain and its interval"):
            gain = later.replayed.gain_over(outlook.replayed)
    elif all(
        study.tables["line_throughput"]["throughput_per_hour"][0] is not None for study in studies
    ):
        from .estimate.simulator import paired_gain

        with noting(changed, notes, "The gain and its interval"):
            gain = paired_gain(outlook.now, later.now)
    former = {
        name: {key: _former(before.model, name, key) for key in values}
        for name, values in changes.items()
    }
    return Scenario(changes, former, *studies, gain, sentences(notes))


def _settings(line: Line, changes: Changes) -> Line:
    """The line's own keys, and a rate where there was none, without which logs give no capacity."""
    stations = [
        station.model_copy(
            update={"rate_per_hour": changes.get(station.name, {}).get("rate_per_hour")}
        )
        if station.rate_per_hour is None and station.capacity is None
        else station
        for station in line.stations
    ]
    settings = line.model_copy(update={**changes.get(None, {}), "stations": tuple(stations)})
    if settings.batch_input is not None and settings.batch_demand is None:
        raise ConfigError("--set batch_input needs batch_demand, the good units wanted from it.")
    return settings


def _station(station: StationModel, changes: Changes) -> StationModel:
    values = changes.get(station.name, {})
    if "rework_share" in values and station.rework_to is None:
        raise ConfigError(
            f"--set {station.name}.rework_share: the station has no rework_to in plant.toml."
        )
    if "rate_per_hour" in values:
        station = with_rate(station, values["rate_per_hour"])
    if failures := _failures(station, values):
        station = with_failures(station, failures)
    if "machines" in values:
        station = with_machines(station, values["machines"])
    shares = {
        "qualified_rate": "qualified_rate",
        "rework_qualified_rate": "own_rework_qualified_rate",
        "rework_share": "rework_share",
    }
    fields: dict[str, Any] = {to: fixed(values[key]) for key, to in shares.items() if key in values}
    fields |= {key: values[key] for key in ("buffer_after", "repair_cost") if key in values}
    feeders = tuple(_feeder(each, changes.get(each.name, {})) for each in station.feeders)
    return replace(station, feeders=feeders, **fields)


def _feeder(feeder: FeederModel, values: Mapping[str, Any]) -> FeederModel:
    return replace(
        feeder,
        rate=values.get("rate_per_hour", feeder.rate),
        buffer=values.get("buffer", feeder.buffer),
        failures=_failures(feeder, values) or feeder.failures,
    )


def _failures(part: StationModel | FeederModel, values: Mapping[str, Any]) -> Stops | None:
    """None if neither the MTBF nor the MTTR is changed."""
    mtbf, mttr = values.get("mtbf_minutes"), values.get("mttr_minutes")
    if mtbf is None and mttr is None:
        return None
    if mtbf is not None and mttr is not None:
        return Stops.every(mtbf, mttr)
    if part.failures is None or not part.failures.per_minute[0]:
        raise ConfigError(
            f"--set: no failure of '{part.name}' is logged or declared, so set both "
            f"{part.name}.mtbf_minutes and {part.name}.mttr_minutes."
        )
    if mtbf is not None:
        return replace(part.failures, per_minute=fixed(1 / mtbf))
    return replace(part.failures, minutes=fixed(values["mttr_minutes"]))


def _former(model: LineModel, name: str | None, key: str) -> Any:
    if name is None:
        return getattr(model.settings, key)
    parts: list[StationModel | FeederModel] = [*model.stations, *model.feeders]
    part = next(each for each in parts if each.name == name)
    if key in ("mtbf_minutes", "mttr_minutes"):
        return part.failures.means[key == "mttr_minutes"] if part.failures else None
    value = getattr(part, {"rate_per_hour": "rate", "machines": "machine_count"}.get(key, key))
    return float(value[0]) if key.endswith(("qualified_rate", "share")) else value
