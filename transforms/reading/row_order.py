"""What only the order of a file's rows can settle."""

import polars as pl

from ..instants import HOUR


def _is_newest_first(rows: pl.DataFrame, owner: str, time: str) -> bool:
    if rows[time].is_sorted():
        return False
    step = pl.col(time).to_physical().diff().over(owner).sign()
    return bool(rows.select(step.sum()).item() < 0)


def settle_repeated_hour(
    rows: pl.DataFrame, repeated: pl.DataFrame, owner: str, time: str
) -> pl.DataFrame:
    """Moves to the second pass of the autumn hour the rows that follow the clock's step back.

    `repeated` has those of `rows` with a time in that hour, and their `position`.
    """
    is_newest_first = _is_newest_first(rows, owner, time)
    repeated = repeated.sort("position", descending=is_newest_first)
    instant, repeat = pl.col(time).to_physical(), pl.col(f"{time} repeat")
    night = pl.col(time).dt.year()
    starts = repeated.filter(repeat.is_not_null())
    # Where all machines share one sequence, one that logs rarely learns from the others.
    others = rows[time].to_physical().scatter(starts["position"], None).drop_nulls()
    steps_back = starts.select((instant.diff() < 0).sum().over(night).max()).item()
    is_one_sequence = steps_back == 1 and others.is_sorted(descending=is_newest_first)
    has_stepped_back = (instant.diff() < 0).fill_null(False).cum_max()
    # Hourly rows, or rows sorted by the clock, never step back: they show each time twice.
    is_paired = (instant.unique_counts() == 2).all() & (
        (pl.len() > 2) | (pl.col(f"{time} wall").first() % HOUR == 0)
    )
    is_second = has_stepped_back.over(night if is_one_sequence else [pl.col(owner), night]) | (
        is_paired & ~has_stepped_back.any() & ~instant.is_first_distinct()
    ).over(owner, night)
    later = starts.filter(is_second)["position"]
    shift = pl.when(pl.col("position").is_in(later.implode())).then(repeat).otherwise(0)
    repeated = repeated.with_columns(shift=shift)
    moved = {time: instant + pl.col("shift")}
    if time == "start":
        moved = _moved_spans(repeated.columns, owner)
    settled = repeated.select(**moved)
    return rows.with_columns(
        rows[name].to_physical().scatter(repeated["position"], settled[name]).cast(rows[name].dtype)
        for name in moved
    )


def _moved_spans(columns: list[str], owner: str) -> dict[str, pl.Expr]:
    start, end = (pl.col(name).to_physical() for name in ("start", "end"))
    shift = pl.col("shift")
    moved_end = end
    if "end repeat" in columns:
        follows = (start.shift(-1) == end) & (shift.shift(-1) > 0)
        is_second = (shift > 0) | follows.over(owner).fill_null(False)
        moved_end = end + pl.when(is_second).then("end repeat").fill_null(0)
    if "is_measured" in columns:
        moved_end = pl.when("is_measured").then(end + shift).otherwise(moved_end)
    # A row that would end before it starts shows that the file is not in order after all.
    stays = (start + shift > moved_end).fill_null(False)
    return {
        "start": pl.when(stays).then(start).otherwise(start + shift),
        "end": pl.when(stays).then(end).otherwise(moved_end),
    }


def end_superseded(rows: pl.DataFrame) -> pl.DataFrame:
    """Of a machine's rows without an end at one instant, only the last to be written lasts."""
    if rows["end"].null_count() < 2:
        return rows
    machine, start = pl.col("machine").to_physical(), pl.col("start").to_physical()
    # Sorting one number finds the few ties much faster than grouping by two columns would.
    mixed = start.cast(pl.UInt64) * 1_000_003 + machine.cast(pl.UInt64)
    keys = rows.select(pl.when(pl.col("end").is_null()).then(mixed)).to_series()
    ordered = keys.drop_nulls().sort()
    tied_keys = ordered.tail(-1).filter(ordered.tail(-1) == ordered.head(-1))
    if tied_keys.is_empty():
        return rows
    ties = rows.select("machine", "start").with_row_index("position")
    ties = ties.filter(keys.is_in(tied_keys.implode()))
    pair = pl.struct(machine, start)
    is_newest_first = _is_newest_first(rows, "machine", "start")
    superseded = ties.filter(
        ~(pair.is_first_distinct() if is_newest_first else pair.is_last_distinct())
    )
    return rows.with_columns(rows["end"].scatter(superseded["position"], superseded["start"]))
