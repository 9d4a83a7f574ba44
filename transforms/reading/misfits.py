"""Rows that are valid alone, and that the rest of their file shows to be mistyped."""

import polars as pl

from ...schemas.kinds import Kind
from ..instants import DAY
from .date_outliers import FAR
from .faults import LONG_OVERNIGHT, OTHER_YEAR, Fault

# The column that numbers a file's rows, the bad ones too.
PLACE = "place"
MISTYPED_YEAR = "the year is probably mistyped"

_YEAR_DAYS = 365.2425
_NEAR_DAYS = 7
_MOST_OUTLIERS = 100
_SLIP_ROWS = 3
_LONGEST_RUN = 100


def misfits(rows: pl.DataFrame, kind: Kind) -> list[Fault]:
    """`rows` are a whole file's, in its order, with `PLACE` and `LONG_OVERNIGHT`.

    A fault whose cause is among the `DOUBTS` rejects nothing.
    """
    starts = rows[kind.time].to_physical()
    ends = rows["end"].to_physical() if kind.has_spans else starts
    rows = pl.DataFrame(
        [
            rows[PLACE],
            rows[LONG_OVERNIGHT],
            rows[kind.owner].to_physical().alias("owner"),
            starts.alias("start"),
            ends.alias("end"),
        ]
    )
    faults, mistyped = [], []
    if (ends - starts > FAR).any():
        mistyped.append(_years_long(rows))
    if (starts.diff().abs() > FAR).any():
        days = rows.select(PLACE, "owner", day=pl.col("start") // DAY)
        runs = _out_of_line(days)
        mistyped += [_far_from_the_bulk(days), *(run for run in runs if len(run) <= _SLIP_ROWS)]
        # Many rows together may be an old export that was pasted in.
        if long := [run for run in runs if len(run) > _SLIP_ROWS]:
            faults.append(Fault(OTHER_YEAR, _among(pl.concat(long))))
    if any(map(len, mistyped)):
        advice = "Correct it in the file"
        faults.append(Fault(MISTYPED_YEAR, _among(pl.concat(mistyped)), advice=advice))
    if rows[LONG_OVERNIGHT].any() and len(places := _swallowing(rows)):
        cause = "start and end are probably swapped: ending the next day, it would cover other rows"
        advice = 'If the end is a length of time, map it to duration and add end = "" to columns'
        faults.append(Fault(cause, _among(places), advice=advice))
    return faults


def _among(places: pl.Series) -> pl.Expr:
    return pl.col(PLACE).is_in(places.implode())


def _is_whole_years(days: pl.Expr, within: float) -> pl.Expr:
    years = (days / _YEAR_DAYS).round()
    return (years != 0) & ((days - years * _YEAR_DAYS).abs() <= within)


def _years_long(rows: pl.DataFrame) -> pl.Series:
    """Start and end differ by little but the year. From midnight to midnight, that may be meant."""
    length = pl.col("end") - pl.col("start")
    is_meant = (length % DAY == 0) & (length < 2 * FAR)
    return rows.filter(length > FAR).filter(_is_whole_years(length / DAY, 3), ~is_meant)[PLACE]


def _far_from_the_bulk(days: pl.DataFrame) -> pl.Series:
    """A few rows far from all others, whose day and month would fit among those."""
    day, step = pl.col("day"), pl.col("day").diff()
    counts = days["day"].value_counts(name="rows").sort("day")
    counts = counts.with_columns(group=(step > FAR // DAY).fill_null(False).cum_sum())
    size = pl.col("rows").sum().over("group")
    is_few = (size <= min(max(days.height // 4, 1), _MOST_OUTLIERS)) & (size < size.max())
    outliers, bulk = counts.filter(is_few), counts.filter(~is_few)
    if outliers.is_empty() or outliers["rows"].sum() >= bulk["rows"].sum():
        return days[PLACE].clear()
    first, last, pause = bulk.select(
        first=day.min(), last=day.max(), pause=step.over("group").max().fill_null(0)
    ).row(0)
    margin = max(_NEAR_DAYS, pause)
    fits = (day - first + margin) % _YEAR_DAYS <= last - first + 2 * margin
    # In a list of rare failures, a quiet year is nothing odd.
    is_odd = ~day.is_between(first - 5 * pause, last + 5 * pause)
    return days.filter(day.is_in(outliers.filter(fits, is_odd)["day"].implode()))[PLACE]


def _out_of_line(days: pl.DataFrame) -> list[pl.Series]:
    """Where a machine's rows are in order, those that leap by whole years and come back."""
    step = pl.col("day").diff()
    is_leap = (step.abs() > FAR // DAY) & _is_whole_years(step, _NEAR_DAYS)
    days = days.sort("owner", maintain_order=True).with_row_index("at")
    is_same_owner = pl.col("owner").diff() == 0
    steps = days.select("at", "owner", step=step, is_leap=is_leap).filter(
        days.select(is_same_owner & (step != 0)).to_series()
    )
    signs = steps.filter(~pl.col("is_leap"))["step"].sign()
    if len(signs) < 3 or abs(int(signs.sum())) < 0.9 * len(signs):
        return []
    back = pl.col("at").shift(-1)
    runs = steps.filter("is_leap").with_columns(back=back)
    runs = runs.filter(
        pl.col("owner") == pl.col("owner").shift(-1),
        (pl.col("step") + pl.col("step").shift(-1)).abs() <= _NEAR_DAYS,
        back - pl.col("at") <= _LONGEST_RUN,
    )
    outliers: list[tuple[int, int]] = []
    for first, after in runs.select("at", "back").rows():
        # The rows between two mistyped ones also leap and come back.
        if not outliers or first != outliers[-1][1]:
            outliers.append((first, after))
    return [days[PLACE][first:after] for first, after in outliers]


def _swallowing(rows: pl.DataFrame) -> pl.Series:
    """Rows that last over 12 hours only by passing midnight, with a whole other row within."""
    rows = rows.sort("start")
    soonest = pl.coalesce("end", "start").cum_min(reverse=True).over("owner")
    ends = rows.with_columns(soonest=soonest).group_by("owner", "start").agg(pl.min("soonest"))
    long = rows.filter(LONG_OVERNIGHT).join(ends, ["owner", "start"])
    return long.filter(pl.col("soonest") < pl.col("end"))[PLACE]
