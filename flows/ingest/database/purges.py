"""Of the stored rows that the server no longer has: which were deleted, and which purged.

A purge takes the oldest rows. A deletion, or an edit, leaves older ones behind.
"""

import polars as pl

_time = pl.col("time")


def deleted(missing: pl.DataFrame, held: pl.DataFrame, oldest: int | None) -> pl.DataFrame:
    """Those of `missing` that must go.

    Both have `owner` and `time`. `missing` also has `is_recent`, for rows within the lookback, and
    `held`, the rows that the server gave, has `is_new`. `oldest` is the time of its oldest row.
    """
    if oldest is None:
        return missing.clear()
    is_deleted = pl.when("is_recent").then(_time >= oldest).otherwise(_time > pl.col("purged_to"))
    judged = missing.join(_purged_to(missing, held), on="owner", how="left").with_columns(
        is_deleted=is_deleted.fill_null(True)
    )
    moved = _moved(judged.filter(~pl.col("is_deleted")), held)
    return pl.concat([judged.filter("is_deleted"), moved]).select(missing.columns)


def _purged_to(missing: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """For each machine, the time up to which missing rows outnumber the server's most.

    So a few rows that a purge has left behind, such as open ones, do not turn it into a deletion.
    """
    lead = pl.col("vote").cum_sum()
    votes = [
        rows.select("owner", "time", vote=pl.lit(vote, pl.Int64))
        for rows, vote in ((missing, 1), (held, -1))
    ]
    return (
        pl.concat(votes)
        .drop_nulls("time")
        .group_by("owner", "time")
        .agg(pl.col("vote").sum())
        .sort("time")
        .group_by("owner")
        .agg(purged_to=_time.filter((lead == lead.max()) & (lead > 0)).first())
    )


def _moved(purged: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """A purge brings no rows. A new one before all that are unchanged is the first row, edited."""
    is_early = pl.col("is_new") & (_time < _time.filter(~pl.col("is_new")).min())
    edits = held.group_by("owner").agg(edits=is_early.sum())
    latest_first = _time.rank("ordinal", descending=True).over("owner")
    return purged.join(edits, on="owner").filter(latest_first <= pl.col("edits")).drop("edits")
