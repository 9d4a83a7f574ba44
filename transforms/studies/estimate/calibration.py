"""The `calibrated` feeder method, which simulates the line until it starves as its log does."""

from collections.abc import Mapping

from ....reliability.repair_times import Spread
from ....schemas.section import name_key
from .feeders import FeederMethods
from .logs import StationLog
from .model import LineModel, Stops

_WIDE_RANGE = 1.35


def calibrate_feeders(
    model: LineModel, feeders: list[FeederMethods], logs: Mapping[str, StationLog]
) -> None:
    """Records the method for each of these feeders, all of which the log has starvations of."""
    from ....reliability import simulation
    from .simulator import CALIBRATION, effort, simulator_line

    logged = {}
    for each in feeders:
        log = logs[each.station]
        assert log.times is not None
        logged[each.feeder.name] = simulation.LoggedStarvations(
            log.starvation_lengths.get(name_key(each.feeder.name), ()),
            float(log.times["planned_minutes"][0]) / 60,
        )
    line, work = simulator_line(model), effort(CALIBRATION, model)
    fits = simulation.calibrate(line, logged, work, fit_repair_cv=True).feeders
    for each in feeders:
        fit, formula = fits[each.feeder.name], each.model.failures
        each.is_converged = fit.converged
        if not fit.converged or formula is None:
            each.record("calibrated", None, f"Calibration did not converge: {fit.note}")
            continue
        # Each resample moves the fit by as much as it moves the formula.
        failures = Stops(
            formula.per_minute / formula.per_minute[0] / fit.mtbf_minutes,
            formula.minutes / formula.minutes[0] * fit.mttr_minutes,
        )
        each.record("calibrated", failures)
        each.calibrated_repairs = Spread(fit.repair_cv, fit.repair_distribution)
        low, high = fit.mtbf_range_minutes or (fit.mtbf_minutes, fit.mtbf_minutes)
        if high > _WIDE_RANGE * low:
            each.notes["calibrated"].append(
                "The log cannot tell how many repairs were too short to starve the station. An "
                f"MTBF from {low:.3g} to {high:.3g} minutes suits it, each with its own MTTR"
            )
