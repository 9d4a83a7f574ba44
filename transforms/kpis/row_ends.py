"""Putting state rows in order, and giving an end to those that have none."""

import numpy as np
import polars as pl

from .edges import Ints
from .timeline import DETAILS, on_one_axis, same_as_previous

_machine, _source, _start, _end = map(pl.col, ("machine_id", "source_id", "start", "end"))


def cut_off(rows: pl.DataFrame, cutoffs: pl.DataFrame) -> pl.DataFrame:
    """Leaves out what each load says of a machine from its cutoff on."""
    if cutoffs.is_empty():
        return rows
    cutoff = pl.col("cutoff")
    return (
        rows.join(cutoffs, on=["load_id", "machine_id"], how="left", maintain_order="left")
        .filter(cutoff.is_null() | (_start < cutoff))
        .with_columns(end=pl.when(_end > cutoff).then(cutoff).otherwise(_end))
        .select(rows.columns)
    )


def with_ends(rows: pl.DataFrame, horizons: pl.DataFrame, label_order: Ints) -> pl.DataFrame:
    """Sorts by machine and start, ends each row, and drops rows that repeat another.

    `rows` have source_id, and silence: the most that a row without an end lasts.
    `horizons`: machine_id, source_id, and the end of the machine's last row there if it has none.
    `label_order`: the alphabetical rank of each label id. It settles ties between rows, so that
    the order in which files arrived does not.
    """
    rows = _without_outdated(rows)
    instants = on_one_axis(rows, "start", rows["machine_id"].unique().sort())
    rows = _ended(rows[np.argsort(instants, kind="stable")], horizons).drop("source_id", "silence")
    if not rows.select(same_as_previous("machine_id", "start").any()).item():
        return rows
    ranks = [pl.lit(pl.Series(label_order)).gather(pl.col(c)) for c in DETAILS[1:3]]
    return rows.sort(
        "machine_id", "start", "state", *ranks, "speed_share", "end", "priority"
    ).filter(~same_as_previous(*rows.columns))


def _without_outdated(rows: pl.DataFrame) -> pl.DataFrame:
    """Drops a row without an end if its source also has it with one, as the next export does."""
    if rows["end"].null_count() in (0, rows.height):
        return rows
    keys = ["machine_id", "start", "state", "source_id"]
    open_rows = rows.filter(_end.is_null())
    # A row of no length is a change that another at the same instant has overridden.
    ended = rows.filter(_end > _start, _start.is_in(open_rows["start"].implode()))
    still_open = open_rows.join(ended, on=keys, how="anti", maintain_order="left")
    return pl.concat([rows.filter(_end.is_not_null()), still_open])


def _ended(rows: pl.DataFrame, horizons: pl.DataFrame) -> pl.DataFrame:
    """Lets each row without an end last until its machine's next row in the same source."""
    if not rows["end"].has_nulls():
        return rows
    log = _source.cast(pl.Int64) * 2**32 + _machine
    horizon = log.replace_strict(horizons.select(log).to_series(), horizons["end"], default=None)
    following = (
        pl.when(_machine.ne_missing(_machine.shift(-1)))
        .then(pl.max_horizontal("horizon", _start))
        .when(_start.shift(-1) > _start)
        .then(_start.shift(-1))
        .backward_fill()
    )
    if rows["source_id"].min() != rows["source_id"].max():
        following = following.over("source_id")
    limited = pl.min_horizontal(following, _start + pl.col("silence"))
    return rows.with_columns(horizon=horizon).with_columns(_end.fill_null(limited)).drop("horizon")
