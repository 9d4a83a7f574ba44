"""Rounding, verdicts and the drawing of rework loops."""

import random
from itertools import combinations

import pytest

from plantkpi.flows.publish.report import formats, wording
from plantkpi.flows.publish.report.areas import Area
from plantkpi.flows.publish.report.diagram import diagram


@pytest.mark.parametrize(
    ("share", "target", "expected"),
    [
        (0.8234, None, "82.3 %"),
        (0.9996, None, "99.96 %"),
        (0.99999999, None, "just under 100 %"),
        (1.0004, None, "100.04 %"),
        (0.0004, None, "0.04 %"),
        (4.7e-9, None, "just over 0 %"),
        (sum([0.1] * 10), None, "100 %"),
        (0, None, "0 %"),
        (0.8996, 0.9, "89.96 %"),
        (0.9, 0.9, "90 %"),
        (0.9994, 0.9992, "99.94 %"),
    ],
)
def test_a_share_is_never_rounded_onto_or_past_a_mark(share, target, expected):
    assert formats.percent(share, target).replace("\N{NO-BREAK SPACE}", " ") == expected


def test_amounts_are_not_rounded_into_their_favour():
    assert formats.number(43.98, 44) == "43.98"
    assert formats.number(43.98) == "44"
    assert formats.number(1200.4) == "1,200"
    assert formats.at_most(42.99) == "42.9"
    assert formats.points(-0.0004) == "\N{MINUS SIGN}0.04 points"


@pytest.mark.parametrize(
    ("low", "reliability", "high", "is_rough", "expected"),
    [
        (0.91, 0.93, 0.95, False, "On target"),
        (0.89, 0.93, 0.95, False, "Too close to call"),
        (0.85, 0.88, 0.91, False, "Too close to call"),
        (0.80, 0.85, 0.89, False, "Below target"),
        (None, 0.3 * 3, None, None, "On target"),
        (None, 1.0, None, True, "On target, but in doubt"),
        (None, None, None, None, "No figure"),
    ],
)
def test_the_verdict_allows_for_the_interval(low, reliability, high, is_rough, expected):
    answer = {
        "reliability_low": low,
        "reliability": reliability,
        "reliability_high": high,
        "target_reliability": 0.9,
        "is_rough": is_rough,
        "is_unlike_logs": False,
    }
    assert wording.verdict(answer).words == expected


def test_every_loop_of_a_long_line_can_be_followed_back_to_its_station():
    chance = random.Random(0)
    loops = {at: max(0, at - chance.randrange(12)) for at in chance.sample(range(200), 50)}
    layout = [
        {"station": f"s{at}", "rework_to": f"s{loops[at]}" if at in loops else None}
        for at in range(200)
    ]
    places = diagram(Area({}, layout=layout))
    followed = {}
    for at, place in enumerate(places):
        assert all(one[0] != other[0] for one, other in combinations(place.loops, 2))
        for level, piece in place.loops:
            if piece in ("tail", "whole"):
                head = at
                while dict(places[head].loops)[level] not in ("head", "whole"):
                    head -= 1
                followed[at] = head
    assert followed == loops
