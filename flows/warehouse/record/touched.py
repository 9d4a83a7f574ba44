"""What has changed since the sums were last brought up to date, and last published."""

from collections.abc import Sequence
from datetime import date

from ..store import Warehouse


def among(load_ids: Sequence[int]) -> str:
    return f"load_id in ({', '.join(map(str, load_ids))})"


def touch(warehouse: Warehouse, load_ids: Sequence[int]) -> None:
    """Marks the time that these loads' rows cover as in need of new sums."""
    warehouse.run(
        f"""
        insert into touched
        select kind, subject_id, min(spans.first_start), max(newest)
        from spans join loads using (load_id)
        where {among(load_ids)} and row_count > 0
        group by all
        """
    )


def note_changed_day(warehouse: Warehouse, day: date) -> None:
    earlier = warehouse.fact("first_changed_day") or date.max.isoformat()
    warehouse.set_fact("first_changed_day", min(earlier, day.isoformat()))
