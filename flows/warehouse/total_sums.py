"""Losses that have no place on the timeline: totals, and stops of unknown length.

They are moved out of the running time of sums that have just been written from the timeline.
"""

import polars as pl

from ...schemas.kinds import STATES, TOTALS
from ...schemas.sources import shift_code
from ...schemas.states import State
from ...transforms.kpis.calendar import Calendars
from ...transforms.kpis.instants import DAY, MINUTE
from ...transforms.kpis.statements import statement
from ...transforms.kpis.timeline import CODES, NO_LABEL
from ...transforms.kpis.totals import Loss, ShiftTime, place_losses, with_breaks
from .calendars import with_calendar
from .sources import stored_sources
from .store import Warehouse

# The `start` of a row with only a date lies within two days of the time that it speaks of.
_TOUCH_STATES = f"""
    insert into touched
    select '{STATES.name}', subject_id, first - {2 * DAY}, last + {2 * DAY}
    from touched where kind = '{TOTALS.name}'
"""

_SHIFT_TIMES = """
    select machine_id, day, shift, running_us,
        running_us + blocked_us + starved_us + idle_us + down_us + setup_us,
        coalesce(breaks.break_us, 0)
    from machine_sums semi join losses using (machine_id, day)
    left join breaks using (machine_id, day, shift)
    where is_scheduled
    order by all
"""

# Where stops are not counted, each row stands for at least one. Only the simulator takes that.
_STRETCHES: dict[str, State] = {"starvations": "starved", "setups": "setup", "idles": "idle"}
_GAINS = {
    **{f"{state}_us": f"sum(us) filter (state = {code})" for state, code in CODES.items()},
    "running_us": "-sum(us)",
    "logged_us": f"-sum(us) filter (state = {CODES['no_data']})",
    "micro_stop_us": "sum(us) filter (is_micro)",
    "micro_stops": "sum(stops) filter (is_micro)",
    "failures": f"sum(stops) filter (state = {CODES['down']} and not is_micro)",
    **{
        column: f"sum(coalesce(stops, row_count)) filter (state = {CODES[state]})"
        for column, state in _STRETCHES.items()
    },
}
_MOVE_TIME = f"""
    update machine_sums
    set {", ".join(f"{column} = machine_sums.{column} + gains.{column}" for column in _GAINS)}
    from (
        select machine_id, day, shift,
            {", ".join(f"coalesce({gain}, 0) as {column}" for column, gain in _GAINS.items())}
        from placed group by all
    ) as gains
    where (machine_sums.machine_id, machine_sums.day, machine_sums.shift)
        = (gains.machine_id, gains.day, gains.shift)
"""
_ADD_CAUSES = f"""
    insert into cause_sums by name
    select machine_id, day, state, reason_id, {NO_LABEL} as starved_by_id, us, stops,
        coalesce(stops, row_count) as source_stretches,
        if(state = {CODES["down"]} and not is_micro, stops, 0) as failures
    from placed where shift is not null and state <> {CODES["no_data"]}
"""

_NEWEST_ROWS = """
    select source_id, subject_id as machine_id, any_value(source_read_at) as source_read_at,
        min(day) as first_day, min(start) filter (day is null) as first_stamp,
        max(max(day)) over (partition by source_id) as last_day,
        max(max(start) filter (day is null)) over (partition by source_id) as last_stamp,
        min(start) as near_first, max(max(start)) over () as near_last
    from totals_rows join (
        select *, max(loaded_at) over (partition by source_id) as source_read_at from loads
    ) using (load_id)
    group by source_id, subject_id
"""
_EXTENTS = """
    with last_shifts as (
        select distinct source_id, day, text
        from totals_rows join loads using (load_id) left join labels on label_id = shift_id
        where (source_id, day) in (select (source_id, last_day) from newest)
    ),
    ends as (
        select source_id, calendar_id, text,
            coalesce(max("end") filter (shift_code = text), max("end")) as "end"
        from last_shifts join periods using (day) group by all
    )
    select source_id, machine_id, source_read_at,
        least(first_stamp, (
            select min(start) from periods
            where (calendar_id, day) = (newest.calendar_id, first_day))) as first_start,
        greatest(last_stamp + 1, (
            select least(max("end"), source_read_at) from ends
            where (source_id, calendar_id) = (newest.source_id, newest.calendar_id)
            having count(*) > 0)) as source_newest
    from newest
"""


def touch_totals(warehouse: Warehouse) -> None:
    """The days of totals that have come or gone are summed again from the timeline."""
    warehouse.run(_TOUCH_STATES)


def total_extents(warehouse: Warehouse, calendars: Calendars) -> pl.DataFrame:
    """For each source of totals and each of its machines, the time that its rows speak of.

    source_id, machine_id, first_start (the machine's), source_newest and source_read_at.
    """
    newest = warehouse.frame(_NEWEST_ROWS)
    if newest.is_empty():
        return newest.select(
            "source_id",
            "machine_id",
            "source_read_at",
            first_start="first_stamp",
            source_newest="last_stamp",
        )
    edges = newest.select(pl.col("near_first").min(), pl.col("near_last").max()).row(0)
    return warehouse.frame(
        _EXTENTS,
        newest=with_calendar(warehouse, calendars, newest),
        periods=_coded(calendars.periods_around(*edges)),
    )


def update_total_sums(
    warehouse: Warehouse,
    calendars: Calendars,
    written: pl.DataFrame,
    outranked: pl.DataFrame,
    breaks: list[pl.DataFrame],
) -> None:
    """`written`: machine_id, first_day and last_day of the sums that are new from the timeline.

    `outranked` is `outranked_shifts` for them, and `breaks` their `floating_breaks_left`.
    """
    written = with_calendar(
        warehouse, calendars, written.select("machine_id", "first_day", "last_day")
    )
    warehouse.run(
        "delete from total_sums using written where total_sums.machine_id = written.machine_id "
        "and day between first_day and last_day",
        written=written,
    )
    if not warehouse.value("select exists (from totals_rows) or exists (from untimed_stops)"):
        return
    days = written.select(pl.col("first_day").min(), pl.col("last_day").max())
    # A row outside these periods falls to the last of them, and so outside `written`.
    periods = calendars.periods_around(*days.select(pl.all().dt.epoch("us")).row(0))
    priorities = [(key, source.priority) for key, source in stored_sources(warehouse).items()]
    losses = warehouse.frame(
        statement("total_losses"),
        written=written,
        outranked=outranked,
        periods=_coded(periods),
        priorities=pl.DataFrame(priorities, ["source_id", "priority"], orient="row"),
        micro_stop=round(calendars.plant.plant.micro_stop_minutes * MINUTE),
        down=CODES["down"],
        running=CODES["running"],
    )
    if losses.is_empty():
        return
    placed = _placed(warehouse, losses, pl.concat(breaks))
    warehouse.append("total_sums", placed)
    warehouse.run(_MOVE_TIME, placed=placed)
    warehouse.run(_ADD_CAUSES, placed=placed)


def _coded(periods: pl.DataFrame) -> pl.DataFrame:
    codes = {name: shift_code(name) for name in periods["shift"].unique()}
    return periods.with_columns(shift_code=pl.col("shift").replace_strict(codes))


def _placed(warehouse: Warehouse, losses: pl.DataFrame, breaks: pl.DataFrame) -> pl.DataFrame:
    """The rows of `total_sums`."""
    shifts: dict[tuple[object, ...], dict[str, ShiftTime]] = {}
    for machine_id, day, shift, *times in warehouse.rows(
        _SHIFT_TIMES, losses=losses, breaks=breaks
    ):
        shifts.setdefault((machine_id, day), {})[shift] = ShiftTime(*times)
    days: dict[tuple[object, ...], list[Loss]] = {}
    columns = losses.select("machine_id", "day", "shift", "state", "us", "stops")
    for row, (machine_id, day, *loss) in enumerate(columns.iter_rows()):
        days.setdefault((machine_id, day), []).append(Loss(row, *loss))
    schema = {
        "row": pl.UInt32,
        "shift": pl.String,
        "state": pl.UInt8,
    } | dict.fromkeys(("us", "stops", "excess_us"), pl.Int64)
    pieces = pl.DataFrame(
        [
            (piece.row, piece.shift, piece.state, piece.us, piece.stops, piece.excess_us)
            for key, own in days.items()
            for piece in with_breaks(
                [*place_losses(own, shifts.get(key, {}))],
                shifts.get(key, {}),
                CODES["idle"],
                CODES["planned_stop"],
            )
        ],
        schema,
        orient="row",
    )
    return (
        losses.drop("shift", "state", "us", "stops")[pieces["row"]]
        .hstack(pieces.drop("row"))
        .with_columns(pl.col("row_count") * pl.lit(pieces["row"].is_first_distinct()))
    )
