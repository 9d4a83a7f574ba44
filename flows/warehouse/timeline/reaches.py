"""How far state rows bear on time other than their own. `format_2.sql` describes the tables."""

from datetime import date, datetime

import polars as pl

from ....schemas.kinds import STATES
from ....schemas.sources import LAST_ROW, Source
from ....transforms.instants import MINUTE, instant_of, microseconds
from ....transforms.kpis.calendar import Calendars, day_end, day_of, day_start
from ....transforms.kpis.mending import explanation_reach
from ....transforms.kpis.timeline import CODES
from ....transforms.zones import zone_named
from ..record.calendars import with_calendar
from ..record.sources import stored_sources
from ..store import Warehouse
from .total_extents import total_extents

# The rows that no newer file has overruled.
STANDING_ROWS = """(
    select source_id, subject_id as machine_id, rows.start, state
    from states_rows rows join loads using (load_id)
    anti join cutoffs on cutoffs.load_id = rows.load_id and cutoffs.machine_id = subject_id
        and rows.start >= cutoff
)"""

_EXTENTS = """
    select source_id, subject_id as machine_id, min(spans.first_start) as first_start,
        max(spans.last_start) as last_start, bool_or(has_open) as has_open,
        max(max(newest)) over (partition by source_id) as source_newest,
        max(max(loaded_at)) over (partition by source_id) as source_read_at
    from spans join loads using (load_id)
    where kind = 'states' and row_count > 0
    group by source_id, subject_id
"""

# Where another full log of the machine goes on, such as a new logger's, it takes over.
_TAKEOVERS = f"""
    select rivals.machine_id, rivals.source_id, min(start) filter (start > last_start) as takeover
    from {STANDING_ROWS} rows
    join rivals on rows.machine_id = rivals.machine_id and rows.source_id = rival_id
    group by rivals.machine_id, rivals.source_id, rival_id, rival_has_gaps
    having rival_has_gaps or bool_or(rows.state = {CODES["running"]})
"""

# A version of a file that mends part of an earlier one ranks with that one. A file speaks for each
# machine that it names from its first row, or from when any of its rows first ended.
_CUTOFFS = """
    with own as (from loads where list_contains($sources::integer[], source_id)),
    ranked as (
        select this.load_id, source_id, file, this.first_end, this.first_start, this.last_instant,
            (max(earlier.last_instant), this.run_id, file) as rank
        from own this join own earlier using (source_id, file)
        where earlier.load_id <= this.load_id
            and earlier.first_start <= this.last_instant
            and this.first_start <= earlier.last_instant
        group by this.load_id, source_id, file, this.first_end, this.first_start,
            this.last_instant, this.run_id
    ),
    rivals as (
        select old.load_id, new.load_id as rival_id, new.first_end
        from ranked old join ranked new using (source_id)
        where new.rank > old.rank and new.file <> old.file
            and new.first_start <= old.last_instant and new.last_instant >= old.last_instant
    )
    select old.load_id, old.subject_id as machine_id,
        min(least(new.first_read, first_end)) as cutoff, old.newest
    from rivals
    join spans old on old.load_id = rivals.load_id
    join spans new on new.load_id = rival_id and new.subject_id = old.subject_id
    where old.row_count > 0 and new.row_count > 0
    group by old.load_id, old.subject_id, old.newest having cutoff <= old.newest
"""

_LONGEST_NOTES = """
    select subject_id as machine_id, max(coalesce("end" - start, 0)) as longest
    from states_rows semi join (from loads where list_contains($sources, source_id)) using (load_id)
    group by all
"""


def silence_of(source: Source) -> int | None:
    return round(source.max_silence_minutes * MINUTE) if source.max_silence_minutes else None


def find_cutoffs(warehouse: Warehouse) -> pl.DataFrame:
    """The rows that the `cutoffs` table should hold now."""
    sources = stored_sources(warehouse).items()
    if ids := [key for key, s in sources if s.newest_file_wins and s.log is STATES]:
        return warehouse.frame(_CUTOFFS, sources=ids)
    return warehouse.frame("from cutoffs limit 0")


def dropout_of(warehouse: Warehouse) -> int:
    """dropout_seconds as the sums were made with it, in microseconds."""
    return int(warehouse.fact("dropout") or 0)


def with_margin(warehouse: Warehouse, machines: pl.DataFrame) -> pl.DataFrame:
    """Adds `around`: how far a machine's rows bear on the mending of the time around them."""
    around = pl.lit(dropout_of(warehouse), pl.Int64)
    if ids := [key for key, s in stored_sources(warehouse).items() if s.explains_stops]:
        notes = warehouse.frame(_LONGEST_NOTES, sources=ids)
        longest = pl.col("machine_id").replace_strict(*notes, default=None, return_dtype=pl.Int64)
        # A machine that has just lost its last note has had its stops explained.
        around += explanation_reach(longest.fill_null(0))
    return machines.with_columns(around=around)


def find_reaches(warehouse: Warehouse, calendars: Calendars) -> pl.DataFrame:
    """The rows that the `reaches` table should hold now. `cutoffs` must be up to date."""
    sources = stored_sources(warehouse)
    settings = pl.DataFrame(
        [
            (key, CODES[s.gaps], s.gaps != "no_data", silence_of(s), s.priority)
            for key, s in sources.items()
            if not s.explains_stops
        ],
        {"source_id": pl.Int32, "state": pl.UInt8, "has_gaps": pl.Boolean}
        | {"silence": pl.Int64, "priority": pl.Int32},
        orient="row",
    )
    newest = pl.col("source_newest")
    written = pl.max_horizontal("source_read_at", newest)
    # Where silence means a state, the newest row would otherwise turn into it at once.
    lasting = pl.when("has_gaps", "has_open").then(pl.col("last_start") + pl.col("silence"))
    logged = [warehouse.frame(_EXTENTS), total_extents(warehouse, calendars)]
    extents = (
        pl.concat(logged, how="diagonal_relaxed")
        .join(settings, on="source_id")
        .with_columns(written=written, horizon=lasting.fill_null(newest).clip(newest, written))
    )
    reaches = [_horizons(warehouse, extents)]
    for (source_id,), own in extents.filter("has_gaps").group_by("source_id"):
        own = with_calendar(warehouse, calendars, own)
        reaches.append(_filled(own, sources[source_id], calendars))
    return pl.concat(reaches, how="vertical_relaxed")


def _horizons(warehouse: Warehouse, extents: pl.DataFrame) -> pl.DataFrame:
    keys, horizons = ["machine_id", "source_id"], extents.filter("has_open")
    others = extents.drop_nulls("last_start").select(
        "machine_id", "priority", rival_id="source_id", rival_has_gaps="has_gaps"
    )
    rivals = horizons.join(others, on=["machine_id", "priority"])
    rivals = rivals.filter(pl.col("rival_id") != pl.col("source_id"))
    end = pl.col("horizon")
    if rivals.height:
        takeovers = warehouse.frame(_TAKEOVERS, rivals=rivals).group_by(keys).min()
        horizons, end = horizons.join(takeovers, on=keys, how="left"), pl.coalesce("takeover", end)
    return horizons.select(
        "machine_id", -pl.col("source_id"), state=CODES["no_data"], start="last_start", end=end
    )


def _filled(extents: pl.DataFrame, source: Source, calendars: Calendars) -> pl.DataFrame:
    """The time in which the gaps of one source take its state."""
    zone = zone_named(source.timezone or calendars.plant.plant.timezone)

    def instant(given: date) -> int:
        if not isinstance(given, datetime):
            return instant_of(zone, given, 0)
        return microseconds(given if given.tzinfo else given.replace(tzinfo=zone))

    first, newest = pl.col("first_start"), pl.col("source_newest")
    since, until = source.logged_from, source.logged_until
    known = [instant(each) for each in (since, until) if isinstance(each, date)]
    known += extents.select(first.min(), newest.max()).row(0)
    calendar = calendars.periods_around(min(known), max(known))

    # A list of stops speaks for whole days, though not for time after it was written.
    start = day_start(day_of(first, calendar), calendar)
    end = day_end(day_of(pl.max_horizontal(newest - 1, first), calendar), calendar)
    if isinstance(since, datetime):
        start = pl.lit(instant(since), pl.Int64)
    elif since:
        start = day_start(pl.lit(since), calendar)
    if isinstance(until, datetime):
        end = pl.lit(instant(until), pl.Int64)
    elif until == LAST_ROW:
        end = pl.col("horizon").max()
    elif until:
        end = day_end(pl.lit(until), calendar)
    end = pl.max_horizontal(start, pl.min_horizontal(end, "written"))
    return extents.select("machine_id", "source_id", "state", start=start, end=end)
