"""`spans`: how many rows each load has for each machine or station, and when."""

from collections.abc import Sequence

import polars as pl

from ...schemas.kinds import Kind
from ..warehouse.record.touched import among
from ..warehouse.store import Warehouse


def end_column(kind: Kind) -> str:
    return '"end"' if kind.has_spans else "start"


def count_spans(rows: pl.DataFrame, *more_keys: str, **more: pl.Expr) -> pl.DataFrame:
    return rows.group_by("load_id", "subject_id", *more_keys).agg(
        row_count=pl.len(),
        first_start=pl.col("start").min(),
        last_start=pl.col("start").max(),
        newest=pl.max_horizontal(pl.col("start").max(), pl.col("end").max()),
        has_open=pl.col("end").null_count() > 0,
        **more,
    )


def recount(warehouse: Warehouse, kind: Kind, load_ids: Sequence[int]) -> None:
    """Brings the loads' spans in line with the rows that they have left."""
    warehouse.run(f"update spans set row_count = 0 where {among(load_ids)}")
    warehouse.run(
        f"""
        update spans set row_count = kept.row_count, first_start = kept.first_start,
            last_start = kept.last_start, newest = kept.newest, has_open = kept.has_open
        from (
            select load_id, subject_id, count(*) as row_count, min(start) as first_start,
                max(start) as last_start, max(greatest(start, {end_column(kind)})) as newest,
                bool_or({end_column(kind)} is null) as has_open
            from {kind.rows_table} where {among(load_ids)} group by all
        ) as kept
        where (spans.load_id, spans.subject_id) = (kept.load_id, kept.subject_id)
        """
    )
