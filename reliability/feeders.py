"""Feeder downtime from the starvation that an assembly station logs.

After Li, Alden and Rabaey (2005). The station checks blockage, then the main line, then each feeder
in turn, and logs the first cause only, so a feeder is seen only while no earlier cause holds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .checks import TOLERANCE, check_positive, check_share

Method = Literal["naive", "equal_speed", "known_speed"]


@dataclass(frozen=True)
class Starvation:
    """What a station logged about one feeder.

    Args:
        feeder: The feeder's name.
        share: The share of the station's planned time in which this feeder starved it.
        mtbs_minutes: Planned minutes from the start of one starvation to the next, on average. None
            if it never starved.
        rate_per_hour: The feeder's parts an hour, which `known_speed` needs.

    Example:
        >>> hubs = Starvation("hubs", share=24 / 480, mtbs_minutes=480 / 6)  # 6 stops of 4 minutes
        >>> hubs.share, hubs.mtbs_minutes
        (0.05, 80.0)
    """

    feeder: str
    share: float
    mtbs_minutes: float | None
    rate_per_hour: float | None = None

    def __post_init__(self) -> None:
        check_share(f"The starved share of feeder '{self.feeder}'", self.share)
        for key in ("mtbs_minutes", "rate_per_hour"):
            if (value := getattr(self, key)) is not None:
                check_positive(f"{key} of feeder '{self.feeder}'", value)


@dataclass(frozen=True)
class FeederEstimate:
    """One method's figures for one feeder. Those that cannot be had are None.

    Attributes:
        feeder: The feeder's name.
        method: "naive" takes the starved share as it is. "equal_speed" allows for the time in which
            other causes hid the feeder, and "known_speed" also for its being faster.
        unavailability: The share of time that the feeder is down.
        mtbf_minutes: Mean minutes up between failures.
        mttr_minutes: Mean minutes of a repair.
        note: Why a figure is missing.
    """

    feeder: str
    method: Method
    unavailability: float | None = None
    mtbf_minutes: float | None = None
    mttr_minutes: float | None = None
    note: str | None = None


def correct_feeders(
    starvations: Sequence[Starvation],
    *,
    up_share: float,
    blocked_share: float,
    main_starved_share: float,
    station_rate_per_hour: float | None = None,
) -> tuple[FeederEstimate, ...]:
    """The `naive`, `equal_speed` and `known_speed` estimates of each feeder, in that order.

    Args:
        starvations: One for each feeder, in the order in which the station checks them.
        up_share: The share of planned time in which the station was up, waiting or not.
        blocked_share: The share of planned time in which it was blocked.
        main_starved_share: The share of planned time in which the main line starved it.
        station_rate_per_hour: Units an hour of the whole station, which `known_speed` needs.

    Example:
        >>> estimates = correct_feeders(
        ...     [Starvation("brakes", share=0.06, mtbs_minutes=25, rate_per_hour=70)],
        ...     up_share=0.91,
        ...     blocked_share=0.08,
        ...     main_starved_share=0.03,
        ...     station_rate_per_hour=60,
        ... )
        >>> estimates[0].mttr_minutes  # 0.06 * 25
        1.5
        >>> [round(each.unavailability, 4) for each in estimates]  # then / 0.8, then * 70 / 60
        [0.06, 0.075, 0.0875]
    """
    check_share("up_share", up_share)
    check_share("blocked_share", blocked_share)
    check_share("main_starved_share", main_starved_share)
    if station_rate_per_hour is not None:
        check_positive("station_rate_per_hour", station_rate_per_hour)
    estimates: list[FeederEstimate] = []
    watched = up_share - blocked_share - main_starved_share
    for starvation in starvations:
        estimates.append(_estimate(starvation, "naive", starvation.share))
        if watched > TOLERANCE:
            unavailability = starvation.share / watched
            estimates.append(_estimate(starvation, "equal_speed", unavailability))
            estimates.append(_known_speed(starvation, unavailability, station_rate_per_hour))
        else:
            note = (
                "The station was always down, blocked or starved by a cause that is checked "
                "earlier, so its log says nothing about this feeder."
            )
            estimates.append(FeederEstimate(starvation.feeder, "equal_speed", note=note))
            estimates.append(FeederEstimate(starvation.feeder, "known_speed", note=note))
        watched -= starvation.share
    return tuple(estimates)


def _known_speed(
    starvation: Starvation, at_equal_speed: float, station_rate: float | None
) -> FeederEstimate:
    if starvation.rate_per_hour is None or station_rate is None:
        note = "This method needs rate_per_hour of both the feeder and its station."
    elif starvation.rate_per_hour < station_rate * (1 - TOLERANCE):
        note = "The feeder is slower than its station, which this formula does not cover."
    else:
        speed_ratio = starvation.rate_per_hour / station_rate
        return _estimate(starvation, "known_speed", at_equal_speed * speed_ratio)
    return FeederEstimate(starvation.feeder, "known_speed", note=note)


def _estimate(starvation: Starvation, method: Method, unavailability: float) -> FeederEstimate:
    feeder, mtbs = starvation.feeder, starvation.mtbs_minutes
    if unavailability >= 1 - TOLERANCE:
        note = (
            f"The formula puts the feeder down {unavailability:.0%} of the time. "
            "Check the rates and the feeders' order."
        )
        return FeederEstimate(feeder, method, note=note)
    if mtbs is not None:
        mttr = unavailability * mtbs
        return FeederEstimate(feeder, method, unavailability, mtbs - mttr, mttr)
    if unavailability == 0:
        return FeederEstimate(feeder, method, 0.0, math.inf, 0.0, "It never starved the station.")
    note = "No starvation began in this period, so there is no MTBF or MTTR."
    return FeederEstimate(feeder, method, unavailability, note=note)
