"""From a line's configuration and its window to the model that every engine takes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from time import perf_counter

from .... import reliability
from ....reliability.checks import OutOfRange
from ....schemas.lines import Line, Station
from ....schemas.section import name_key
from ..tables import Rows
from ..window import Window
from .calibration import calibrate_feeders
from .evidence import Evidence
from .extremes import refusing_extremes
from .feeders import FeederMethods, feeder_methods
from .inputs import SIMULATOR_NEEDS, require
from .logs import StationLog, station_logs
from .model import LineModel
from .observed import Output
from .other_stops import idle_is_waiting
from .parameters import StationParameters
from .product_mix import at_window_rates
from .repairs import logged_spreads

_NEAR = 0.15
_MUCH_DOWNTIME = 0.02


@dataclass(frozen=True)
class Estimation:
    model: LineModel
    feeders: list[FeederMethods]
    output: Output
    evidence: Evidence
    calibration_seconds: float


def estimate(line: Line, window: Window, rows: Rows, calibrates: bool = True) -> Estimation:
    """Also writes the tables of parameters: stations, capacities and feeders."""
    logs, evidence = station_logs(window), Evidence()
    line = at_window_rates(line, window, evidence)
    idle_is_a_stop = not idle_is_waiting(line, logs.values())
    if not idle_is_a_stop:
        evidence.simulation_caveats.append(
            "The logs have no blocked or starved time, so their idle time is taken for such waits "
            "and is not simulated as a stop. Idle time of other causes lowers the observed figure."
        )
    spreads = logged_spreads({s.name: logs[s.name] for s in line.stations}, window.shift_logs)
    stations, feeders = [], []
    for station in line.stations:
        log = logs[station.name]
        settled = StationParameters(line, station, log, evidence).settle(rows, idle_is_a_stop)
        stations.append(replace(settled, repairs=spreads[station.name]))
        feeders += feeder_methods(station, settled.speed, log, evidence)
        evidence.waiting |= _waiting_shares(station, log)
    bare = LineModel(line, tuple(stations))

    began = perf_counter()
    if calibrates:
        _calibrate(_fed(bare, feeders), feeders, logs, evidence)
    seconds = perf_counter() - began
    model = _fed(bare, feeders)
    for each in feeders:
        if not _doubt_if_slow(model, each, evidence):
            _doubt_if_calibration_differs(each, evidence)
        each.publish(rows)
    output = Output.of(stations[-1], logs[stations[-1].name], window)
    return Estimation(model, feeders, output, evidence, seconds)


def _fed(model: LineModel, feeders: list[FeederMethods]) -> LineModel:
    stations = tuple(
        replace(s, feeders=tuple(each.model for each in feeders if each.station == s.name))
        for s in model.stations
    )
    return replace(model, stations=stations)


def _calibrate(
    model: LineModel,
    feeders: list[FeederMethods],
    logs: Mapping[str, StationLog],
    evidence: Evidence,
) -> None:
    """Wherever the line can be simulated, so that users see the method before they choose it."""
    logged = [each for each in feeders if each.is_logged]
    if not logged:
        return
    try:
        require(model, *SIMULATOR_NEEDS)
        with refusing_extremes(model):
            calibrate_feeders(model, logged, logs)
    except (reliability.Declined, OutOfRange) as reason:
        for each in logged:
            each.record("calibrated", None, f"Calibration needs the line simulated. {reason}")
    if model.settings.feeder_method != "calibrated":
        return
    for each in logged:
        if each.failures["calibrated"] is not None:
            each.used = "calibrated"
            continue
        name = each.feeder.name
        fallback = (
            f"Feeder '{name}' could not be calibrated, so the {each.used} formula stands in; "
            "feeder_reliability says why."
        )
        evidence.doubt("calibration_failed", name, fallback)
        each.notes["calibrated"].append(f"The engines fall back on the {each.used} formula")
        each.notes[each.used or ""].append("It stands in for calibration")


def _doubt_if_slow(model: LineModel, each: FeederMethods, evidence: Evidence) -> bool:
    speed = model.station(each.station).speed
    rate, name = each.feeder.rate_per_hour, each.feeder.name
    if each.is_logged and each.used == "equal_speed" and rate and speed and rate < speed:
        message = (
            f"Feeder '{name}' is slower than its station, so the formula takes the waits between "
            "its parts for failures, and the figures that rest on it are wrong."
        )
        if model.settings.feeder_method != "calibrated":
            message += ' Set feeder_method = "calibrated".'
        evidence.doubt("slow_feeder", name, message)
        each.notes["equal_speed"].append(message)
        return True
    return False


def _doubt_if_calibration_differs(each: FeederMethods, evidence: Evidence) -> None:
    used, fitted = each.model.failures, each.failures.get("calibrated")
    if not (each.used and used and fitted and used.odds[0]):
        return
    ratios = used.per_minute[0] / fitted.per_minute[0], used.minutes[0] / fitted.minutes[0]
    matters = abs(used.unavailability[0] - fitted.unavailability[0]) > _MUCH_DOWNTIME
    if not matters and all(abs(ratio - 1) <= _NEAR for ratio in ratios):
        return
    formula, calibrated = (
        "an MTBF of {:.3g} and an MTTR of {:.3g} minutes".format(*stops.means)
        for stops in (used, fitted)
    )
    message = (
        f"The {each.used} formula gives feeder '{each.feeder.name}' {formula}, but it takes "
        f"{calibrated} to starve the simulated line as its log shows. The formula misses stops "
        'that a buffer or another stop hides. Set feeder_method = "calibrated".'
    )
    each.notes[each.used].append(message)
    if matters:
        evidence.doubt("feeder_formula_off", each.feeder.name, message)


def _waiting_shares(station: Station, log: StationLog) -> dict[str, dict[str, float]]:
    """By the name of the station, and of each feeder with the starvation that it caused."""
    if log.times is None:
        return {}
    planned = float(log.times["planned_minutes"][0])
    shares = {
        station.name: {
            f"{state}_share": log.times[f"{state}_minutes"][0] / planned
            for state in ("blocked", "starved")
        }
    }
    for feeder in station.feeders:
        sums = log.starvations.get(name_key(feeder.name))
        shares[feeder.name] = {"starved_share": sums["starved_minutes"][0] / planned if sums else 0}
    return shares
