"""Telling a counter's false readings from its resets, by the pace of the readings around them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_high

import numpy as np
import polars as pl

from ..instants import DAY, MINUTE

# A fall is judged by this many readings on either side, within this time.
AROUND = 12
WITHIN = 14 * DAY

_LONGEST_LEAP = 3
_LEAP_PACES = 10
# After a reset, a counter holds at most what this many times its pace would have made.
_RESET_PACES = 1.5
_LITTLE = 0.1
_SHORTEST_SHIFT = 240 * MINUTE

# The reading is set aside. Or it stands, but the fall to it made nothing.
FALSE, SET_BACK = "false", "set_back"
_VERDICTS = pl.Schema({"position": pl.Int64(), "verdict": pl.String()})


def judge_readings(readings: pl.DataFrame) -> pl.DataFrame:
    """Gives position and verdict of those that do not count as written.

    `readings` has position, counter, start, level and can_roll, in order of counter and time.
    """
    counter, start, level = (readings[name].to_numpy() for name in ("counter", "start", "level"))
    positions, can_roll = readings["position"].to_numpy(), readings["can_roll"].to_numpy()
    falls = np.flatnonzero((level[1:] < level[:-1]) & (counter[1:] == counter[:-1])) + 1
    verdicts: dict[int, str] = {}
    for fall in falls.tolist():
        if fall in verdicts:
            continue
        around = slice(max(fall - AROUND, 0), fall + AROUND + 1)
        is_near = (counter[around] == counter[fall]) & (abs(start[around] - start[fall]) <= WITHIN)
        near = (np.flatnonzero(is_near) + around.start).tolist()
        near = [at for at in near if verdicts.get(at) != FALSE]
        at = near.index(fall)
        if at and level[near[at - 1]] > level[fall]:
            seen = _Fall(start[near].tolist(), level[near].tolist(), at)
            verdicts |= {near[each]: said for each, said in seen.verdicts(can_roll[fall]).items()}
    rows = [(int(positions[at]), verdict) for at, verdict in verdicts.items()]
    return pl.DataFrame(rows, schema=_VERDICTS, orient="row")


@dataclass(frozen=True)
class _Fall:
    """Readings of one counter, of which the one `at` is below the one before."""

    times: list[int]
    levels: list[float]
    at: int

    def verdicts(self, can_roll: bool) -> dict[int, str]:
        if false := self._leap_up() or self._leap_down():
            return dict.fromkeys(false, FALSE)
        if can_roll or self._is_reset():
            return {}
        levels, at = self.levels, self.at
        if at > 1 and 0 <= levels[at] - levels[at - 2] < levels[at - 1] - levels[at]:
            return {at - 1: FALSE}
        back = self._back_at()
        if back is None and len(levels) - at > AROUND:
            return {at: SET_BACK}
        return dict.fromkeys(range(at, back or len(levels)), FALSE)

    def _leap_up(self) -> range | None:
        """Readings far too high, after which the counter goes on from where it was."""
        levels, at = self.levels, self.at
        for first in range(at - 1, max(at - 1 - _LONGEST_LEAP, 0), -1):
            before, lowest = levels[first - 1], min(levels[first:at])
            if before <= levels[at] < lowest:
                # From 0 and back to 0 is a reset, whatever the pace.
                if levels[at] == 0:
                    return None
                leap = range(first, at)
                return leap if self._is_sudden(first, lowest - levels[at], leap) else None
        return None

    def _leap_down(self) -> range | None:
        """Readings far too low. What a 0 means is for the source's `zeros` to say."""
        levels, at, back = self.levels, self.at, self._back_at()
        if back is None or back - at > _LONGEST_LEAP or 0 in levels[at:back]:
            return None
        leap = range(at, back)
        return leap if self._is_sudden(back, levels[at - 1] - levels[back - 1], leap) else None

    def _back_at(self) -> int | None:
        high = self.levels[self.at - 1]
        return next((n for n in range(self.at, len(self.levels)) if self.levels[n] >= high), None)

    def _is_sudden(self, step: int, height: float, leap: range) -> bool:
        # A counter that moves in batches takes such steps elsewhere too.
        steps = list(self._steps(leap))
        if height <= 2 * median_high([made for made, _ in steps] or [0]):
            return False
        return height > _LEAP_PACES * _pace(steps) * (self.times[step] - self.times[step - 1])

    def _is_reset(self) -> bool:
        high, low = self.levels[self.at - 1 : self.at + 1]
        time = self.times[self.at] - self.times[self.at - 1]
        steps = list(self._steps(range(0), but=self.at))
        pace = _pace(steps)
        if high - low > _LITTLE * high:
            return not pace or low < high / 2 or low <= _LEAP_PACES * pace * time
        if pace:
            return low <= _RESET_PACES * pace * time
        return _is_shift_total(high, low, time)

    def _steps(self, without: range, but: int | None = None) -> Iterator[tuple[float, int]]:
        """What was made from each reading to the next, and in what time."""
        kept = [n for n in range(len(self.levels)) if n not in without]
        for one, other in pairwise(kept):
            high, low = self.levels[one], self.levels[other]
            time = self.times[other] - self.times[one]
            made = low if _is_shift_total(high, low, time) else low - high
            if made > 0 and time > 0 and other != but:
                yield made, time


def _is_shift_total(high: float, low: float, time: int) -> bool:
    """A counter that is reset each shift and read only at its end can fall by very little."""
    return time >= _SHORTEST_SHIFT and high - low > high / 500


def _pace(steps: list[tuple[float, int]]) -> float:
    return median_high([made / time for made, time in steps] or [0])
