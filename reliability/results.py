"""What the engines return."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StationLoad:
    """What one station must process.

    Attributes:
        station: Its name.
        load: Units an hour, or for an order, units in all.
        required_capacity: The lowest level that carries the load, in units an hour: the station's
            entry in the lower boundary vector. None if no level is enough, and for orders.
        reliability: The probability that this station alone does its part.
        time_load_minutes: For orders, the working minutes that the load takes.
    """

    station: str
    load: float
    required_capacity: float | None
    reliability: float
    time_load_minutes: float | None = None


@dataclass(frozen=True, kw_only=True)
class Result:
    """An engine's answer.

    Attributes:
        reliability: The probability that the demand is met.
        required_input: Units into the first station: an hour for a rate, in all for a batch or an
            order. None if no input is enough.
        loads: One for each station, in flow order.
        bounds: The lowest and highest reliability; None for an exact figure. They cover the error
            of the calculation only, not that of the parameters.
        note: Why the figure is 0, inexact or in doubt.
    """

    reliability: float
    required_input: float | None
    loads: tuple[StationLoad, ...] = ()
    bounds: tuple[float, float] | None = None
    note: str | None = None


@dataclass(frozen=True, kw_only=True)
class OrderResult(Result):
    """The `Result` for an order.

    Attributes:
        without_scrap: The reliability if no unit were defective.
    """

    without_scrap: float


@dataclass(frozen=True, kw_only=True)
class BatchResult(Result):
    """The `Result` for a batch. It has no `loads`.

    Attributes:
        without_rework: The probability that the first pass alone meets the demand.
        added_by_rework: The rest of the reliability.
    """

    without_rework: float

    @property
    def added_by_rework(self) -> float:
        return self.reliability - self.without_rework


@dataclass(frozen=True)
class Curve:
    """Reliability at each value of a demand, a budget or a cycle time.

    Attributes:
        values: In the unit of the function that made the curve.
        reliabilities: The probability at each value.
        note: Set if the figures are not exact.
    """

    values: tuple[float, ...]
    reliabilities: tuple[float, ...]
    note: str | None = None


@dataclass(frozen=True)
class MinimalVectors:
    """The lowest capacities, one for each station, that meet both a demand and a budget.

    Attributes:
        vectors: Units an hour of each station's own machines, in flow order.
        costs: What it costs to repair all that is down in each vector.
        is_complete: False if the search stopped at its limit with more vectors to come.
    """

    vectors: tuple[tuple[float, ...], ...]
    costs: tuple[float, ...]
    is_complete: bool
