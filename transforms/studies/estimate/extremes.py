"""Values that plant.toml accepts, but whose products leave the range of a float."""

from collections.abc import Iterator
from contextlib import contextmanager

from ....reliability.checks import OutOfRange
from .model import FeederModel, LineModel, StationModel

# A product of six values between these is still a float.
_LEAST, _MOST = 1e-50, 1e50


@contextmanager
def refusing_extremes(model: LineModel) -> Iterator[None]:
    """Lays failed arithmetic to such a value if the line has one, and else lets it through.

    Refusing beforehand would lose good figures: most engines can take a rate of 1e300.
    """
    try:
        yield
    except OutOfRange:
        raise
    except (ValueError, ArithmeticError) as error:
        for name, value in _values(model):
            if value and not _LEAST <= value <= _MOST:
                raise OutOfRange(
                    f"{name} is too {'large' if value > 1 else 'small'} to compute with. "
                    f"Give a value from {_LEAST:g} to {_MOST:g}"
                ) from error
        raise


def _values(model: LineModel) -> Iterator[tuple[str, float | None]]:
    """From the model, so that a what-if's values count too."""
    for key in ("demand_per_hour", "order_quantity", "batch_hours"):
        yield key, getattr(model.settings, key)
    parts: list[StationModel | FeederModel] = [*model.stations, *model.feeders]
    for part in parts:
        yield f"rate_per_hour of '{part.name}'", part.rate
        mtbf, mttr = part.failures.means if part.failures else (None, None)
        # A huge MTBF is how users say that a machine never stops, and it overflows nothing.
        yield f"mtbf_minutes of '{part.name}'", None if mtbf is None else min(mtbf, _MOST)
        yield f"mttr_minutes of '{part.name}'", mttr
    for station in model.stations:
        yield f"repair_cost of '{station.name}'", station.repair_cost
        yield f"qualified_rate of '{station.name}'", float(station.qualified_rate[0])
        if fleet := station.fleet:
            yield f"capacity of '{station.name}'", float(fleet.levels[-1]) * fleet.unit
