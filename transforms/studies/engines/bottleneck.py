"""The station that limits a line, or the stations that do so equally."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ....reliability.forecast.chance import Figure
from ..estimate.model import LineModel
from ..tables import listed
from .changes import Improvement

# Gains within this share of the best one are equal to it.
_EQUAL_GAINS = 0.05
# Stations whose shares of waiting differ by less than this are equally busy.
_EQUALLY_BUSY = 0.02
# Stations hold each other back if the best of them alone gives less than this of their joint gain.
_ALONE = 0.25


@dataclass(frozen=True)
class Bottleneck:
    """The changes that make it faster, and what they gain together."""

    changes: tuple[Improvement, ...]
    gain: Figure

    @property
    def names(self) -> list[str]:
        return [each.feeder or each.station.name for each in self.changes]


def bottleneck_note(found: Bottleneck | None) -> str | None:
    if found is None or len(found.changes) == 1:
        return None
    return (
        f"Stations {listed(found.names)} are equal bottlenecks: 10 % more speed at all of them "
        f"gains {found.gain.value:.3g} an hour"
    )


def bottleneck_columns(found: Bottleneck | None) -> dict[str, Any]:
    if found is None:
        return {}
    ends = ("bottleneck_gain_per_hour", "bottleneck_gain_low", "bottleneck_gain_high")
    return {"bottleneck": " and ".join(found.names), **dict(zip(ends, found.gain, strict=True))}


def with_all(model: LineModel, changes: Sequence[Improvement]) -> LineModel:
    for each in changes:
        model = model.with_station(each.station)
    return model


def find_bottleneck(
    ranked: Sequence[tuple[Improvement, Figure]],
    waiting: Mapping[str, float],
    joint_gain: Callable[[Sequence[Improvement]], Figure],
) -> Bottleneck | None:
    """`ranked` has the largest gain first. `waiting` has each station's share of waiting."""
    faster = [(each, gain) for each, gain in ranked if each.change == "add_speed"]
    best = next(((each, gain) for each, gain in faster if gain.low > 0), None)
    single = best and Bottleneck((best[0],), best[1])
    if best and best[0].feeder:
        return single
    most = max(best[1].value, 0) if best else 0.0
    stations = sorted((pair for pair in faster if not pair[0].feeder), key=lambda p: p[0].position)
    tied = [each for each, gain in stations if best and gain.value >= (1 - _EQUAL_GAINS) * most]
    if len(tied) > 1:
        return Bottleneck(tuple(tied), joint_gain(tied))
    least = min(waiting.values(), default=0.0)
    busy = [each for each, _ in stations if waiting[each.station.name] <= least + _EQUALLY_BUSY]
    if len(busy) > 1 and (gain := joint_gain(busy)).low > 0 and most < _ALONE * gain.value:
        return Bottleneck(tuple(busy), gain)
    return single
