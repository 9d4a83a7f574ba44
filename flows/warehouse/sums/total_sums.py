"""Losses that have no place on the timeline: totals, and stops of unknown length.

They are moved out of the running time of sums that have just been written from the timeline.
"""

import polars as pl

from ....schemas.kinds import STATES, TOTALS
from ....schemas.states import State
from ....transforms.instants import DAY, MINUTE
from ....transforms.kpis.calendar import Calendars
from ....transforms.kpis.statements import statement
from ....transforms.kpis.timeline import CODES, NO_LABEL
from ....transforms.kpis.totals import Loss, ShiftTime, place_losses, with_breaks
from ..record.calendars import with_calendar, with_shift_codes
from ..record.sources import stored_sources
from ..store import Warehouse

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


def touch_totals(warehouse: Warehouse) -> None:
    """The days of totals that have come or gone are summed again from the timeline."""
    warehouse.run(_TOUCH_STATES)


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
        periods=with_shift_codes(periods),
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
