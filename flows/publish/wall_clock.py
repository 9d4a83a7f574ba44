"""The plant's wall clock in SQL, by our zone rules. DuckDB's are as old as its release."""

from collections.abc import Sequence

from ...transforms.zones import transitions, zone_named
from ..database import Database

# The years that `transitions` covers. Beyond them, DuckDB's rules are as good as any.
_IS_COVERED = "instant between timestamptz '1970-01-01 00:00Z' and timestamptz '2100-01-01 00:00Z'"


def define_wall_clock(results: Database) -> None:
    """Macros of a TIMESTAMPTZ: `wall_clock` gives a TIMESTAMP, `with_offset` gives text."""
    zone = zone_named(results.value("select timezone from plant"))
    results.run(
        f"""
        create or replace temp macro utc_offset_us(instant) as {_offset_at(transitions(zone))};
        create or replace temp macro wall_clock(instant) as if(
            {_IS_COVERED},
            make_timestamp(epoch_us(instant) + utc_offset_us(instant)),
            instant::timestamp
        );
        create or replace temp macro with_offset(instant) as if(
            {_IS_COVERED},
            wall_clock(instant)::varchar || if(utc_offset_us(instant) < 0, '-', '+')
                || strftime(make_timestamp(abs(utc_offset_us(instant))::bigint), '%H:%M'),
            regexp_replace(instant::varchar, '([+-]\\d\\d)$', '\\1:00')
        )
        """
    )


def duckdb_disagrees(results: Database) -> bool:
    """Whether a query's own `start_time::date` or `hour(start_time)` would be off in any shift."""
    return bool(results.value("select bool_or(start_time::timestamp <> local_start) from shifts"))


def _offset_at(offsets: Sequence[tuple[int, int]]) -> str:
    """A binary search, written out."""
    if len(offsets) == 1:
        return str(offsets[0][1])
    half = len(offsets) // 2
    earlier, later = _offset_at(offsets[:half]), _offset_at(offsets[half:])
    return f"if(epoch_us(instant) < {offsets[half][0]}, {earlier}, {later})"
