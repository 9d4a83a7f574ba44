"""Totals come out of running time exactly, and never leave less than none."""

from collections import Counter
from random import Random

import pytest

from plantkpi.transforms.kpis.totals import Loss, ShiftTime, place_losses


@pytest.mark.parametrize("seed", range(5))
def test_placed_losses_against_the_sums_that_must_hold(seed):
    rng = Random(seed)
    for _ in range(200):
        running = {name: rng.choice([0, 1, 7, 480]) for name in "abc"[: rng.randint(0, 3)]}
        shifts = {name: ShiftTime(us, us + rng.choice([0, 9])) for name, us in running.items()}
        losses = [
            Loss(row, rng.choice([None, None, "a", "c"]), 1, *rng.choices([None, 1, 5, 333], k=2))
            for row in range(rng.randint(1, 6))
        ]
        pieces, taken = list(place_losses(losses, shifts)), Counter()
        for piece in pieces:
            assert min(piece.us or 0, piece.stops or 0, piece.excess_us) >= 0
            taken[piece.shift] += piece.us or 0
        assert all(taken[name] <= us for name, us in running.items())
        for loss in losses:
            own = [piece for piece in pieces if piece.row == loss.row]
            assert sum((piece.us or 0) + piece.excess_us for piece in own) == (loss.us or 0)
            assert sum(piece.stops or 0 for piece in own) == (loss.stops or 0)
            for piece in (piece for piece in own if piece.shift):
                assert (piece.us is None, piece.stops is None) == (not loss.us, not loss.stops)
                assert not piece.excess_us or taken[piece.shift] == running[piece.shift]


def test_a_days_single_stops_go_round_its_shifts():
    shifts = dict.fromkeys("abc", ShiftTime(480, 480))
    stops = Counter()
    for piece in place_losses([Loss(row, None, 1, 30, 1) for row in range(6)], shifts):
        stops[piece.shift] += piece.stops
    assert stops == {"a": 2, "b": 2, "c": 2}
