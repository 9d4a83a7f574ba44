"""The few rows that start long before the bulk of their file, as a mistyped date does."""

import polars as pl

from ..instants import DAY

# A row this far ahead of the bulk probably has the wrong year.
FAR = 300 * DAY
_MOST_OUTLIERS = 100


def bulk_start(starts: pl.Series) -> int | None:
    """The first of a file's starts that is no outlier, in microseconds.

    Outliers are up to a tenth of the rows, before a hole of over two days that is longer than the
    rest of the file. In a short file, only one row that is `FAR` ahead can be told for one.
    """
    instants = starts.to_physical()
    first, last = instants.min(), instants.max()
    if not (isinstance(first, int) and isinstance(last, int)):
        return None
    if last - first <= 2 * DAY:
        return first
    few = min(len(instants) // 10, _MOST_OUTLIERS)
    earliest: list[int] = sorted(instants.bottom_k(max(few, 1) + 1))
    for at in range(len(earliest) - 1, 0, -1):
        hole = earliest[at] - earliest[at - 1]
        if hole > FAR or (few and hole > max(2 * DAY, last - earliest[at])):
            return earliest[at]
    return first
