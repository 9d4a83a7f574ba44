from types import SimpleNamespace

import pytest

from plantkpi.reliability.forecast.chance import Figure
from plantkpi.transforms.studies.engines.bottleneck import bottleneck_columns, find_bottleneck


def found_in(rates):
    """A line without stops makes what its slowest station does."""

    def gain(changes):
        faster = {each.station.name for each in changes}
        value = min(r * (1.1 if name in faster else 1) for name, r in rates.items()) - slowest
        return Figure(value, value, value)

    slowest = min(rates.values())
    changes = [
        SimpleNamespace(
            change="add_speed", feeder=None, position=place, station=SimpleNamespace(name=name)
        )
        for place, name in enumerate(rates)
    ]
    ranked = sorted(((each, gain([each])) for each in changes), key=lambda pair: -pair[1].value)
    waiting = {name: 1 - slowest / rate for name, rate in rates.items()}
    columns = bottleneck_columns(find_bottleneck(ranked, waiting, gain))
    return columns["bottleneck"], columns["bottleneck_gain_per_hour"]


@pytest.mark.parametrize(
    ("rates", "named", "gain"),
    [
        ((40, 30, 40, 40), "b", 3),
        ((40, 30, 40, 30), "b and d", 3),
        ((40, 30, 40, 30.3), "b and d", 3),
        ((40, 30, 40, 32), "b", 2),
        ((31, 30, 40, 30), "b and d", 1),
        ((30, 30, 40, 30), "a and b and d", 3),
    ],
)
def test_equal_bottlenecks_are_named_together_with_their_joint_gain(rates, named, gain):
    assert found_in(dict(zip("abcd", rates, strict=True))) == (named, pytest.approx(gain))
