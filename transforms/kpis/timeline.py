"""The timeline: exactly one state for each machine at each instant.

The machines' stretches of time are laid end to end on one integer axis, so that each step is one
array operation over all machines at once.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.states import STATES
from ..instants import ALL_TIME
from .calendar import period_of
from .edges import Bools, Ints, aranges, edges_of

CODES = {state: code for code, state in enumerate(STATES)}
NO_LABEL = 0
MOST_MACHINES = 2**11
_FILLER = 2 * len(STATES)
DETAILS = ("state", "reason_id", "starved_by_id", "speed_share")


def build_timeline(rows: pl.DataFrame, ranges: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Cuts each time range into segments that lie in one period and have one state.

    `ranges`: machine_id (ascending), calendar_id, start and end (edges of `periods`).
    `rows`, in order of machine and start: machine_id, start, end, state (`CODES`), reason_id,
    starved_by_id, speed_share, priority, is_overlap, and is_filler for the state that a source
    gives to its gaps. Fillers may come last.

    Returns machine_id, period (a row number of `periods`), start, end, state, reason_id,
    starved_by_id, speed_share, is_logged, is_filler, is_break and is_overlap, in order of machine
    and time.
    """
    first, past = (
        ranges.select(period_of(pl.col(edge), periods, after=True))
        .to_series()
        .to_numpy()
        .astype(np.int64)
        for edge in ("start", "end")
    )
    cut_period = aranges(first, past)
    cut_machine = np.repeat(np.arange(ranges.height), past - first)
    cut_time = periods["start"].to_numpy()[cut_period]
    segments, lengths = _overlaid(rows, ranges, cut_machine, cut_time)
    period, state = np.repeat(cut_period.astype(np.int32), lengths), pl.col("state")
    is_break = pl.lit(pl.Series(periods["is_break"].to_numpy()[cut_period].repeat(lengths)))
    is_hidden = is_break & (state != CODES["planned_stop"])
    timeline = segments.select(
        machine_id="machine_id",
        period=period,
        start="start",
        end="end",
        state=pl.when(is_break).then(CODES["planned_stop"]).otherwise(state),
        reason_id=pl.when(is_hidden).then(NO_LABEL).otherwise("reason_id"),
        starved_by_id=pl.when(~is_break & (state == CODES["starved"]))
        .then("starved_by_id")
        .otherwise(NO_LABEL),
        speed_share="speed_share",
        is_logged=state != CODES["no_data"],
        is_filler="is_filler",
        is_break=is_break,
        is_overlap="is_overlap",
    )
    return _with_floating_breaks(timeline, periods)


def flattened(rows: pl.DataFrame, ranges: pl.DataFrame) -> pl.DataFrame:
    """Rows that say the same of the ranges, and cover each instant once. No calendar applies."""
    segments, _ = _overlaid(rows, ranges, np.arange(ranges.height), ranges["start"].to_numpy())
    return segments.with_columns(priority=0)


def _overlaid(
    rows: pl.DataFrame, ranges: pl.DataFrame, cut_machine: Ints, cut_time: Ints
) -> tuple[pl.DataFrame, Ints]:
    """The segments between all edges of rows and the cuts, and how many follow each cut."""
    machines, range_start, range_end = (
        ranges[c].to_numpy() for c in ("machine_id", "start", "end")
    )
    offset = np.cumsum(range_end - range_start) - range_end
    machine = np.searchsorted(machines, rows["machine_id"].to_numpy())
    earliest, latest, moved = (each.take(machine) for each in (range_start, range_end, offset))
    start, end = (rows[edge].to_numpy().clip(earliest, latest) + moved for edge in ("start", "end"))
    cuts = np.append(cut_time + offset[cut_machine], range_end[-1:] + offset[-1:])
    edges, (start, end, cuts) = edges_of(start, end, cuts)
    size, lengths = len(edges) - 1, np.diff(cuts)

    winner, is_overlap = _by_priority(rows, start, end, size)
    rows = rows.select(*DETAILS, "is_filler", "is_overlap")
    nothing = rows.clear(1).select(
        pl.col("state").fill_null(CODES["no_data"]),
        pl.col("reason_id", "starved_by_id").fill_null(NO_LABEL),
        pl.col("speed_share").fill_null(1.0),
        is_filler=True,
        is_overlap=False,
    )
    moved = np.repeat(offset[cut_machine], lengths)
    segments = pl.concat([rows, nothing], rechunk=True)[winner].with_columns(
        machine_id=np.repeat(machines[cut_machine], lengths),
        start=edges[:-1] - moved,
        end=edges[1:] - moved,
        is_overlap=pl.col("is_overlap") | pl.Series(is_overlap),
    )
    return segments, lengths


def _by_priority(rows: pl.DataFrame, start: Ints, end: Ints, size: int) -> tuple[Ints, Bools]:
    """For each segment its winner at the highest priority with data, and if rows overlap there."""
    precedence, is_logged = _precedence(rows), ~rows["is_filler"].to_numpy()

    def among(own: Bools) -> tuple[Ints, Bools]:
        began, ended = (np.bincount(e[own & is_logged], minlength=size + 1) for e in (start, end))
        overlaps = np.cumsum(began - ended)[:-1] > 1
        # Logged rows that never meet need no precedence among themselves.
        ranks = precedence if overlaps.any() else precedence * ~is_logged
        return _winners(start, end, ranks, own, size), overlaps

    priority = rows["priority"]
    lowest, *higher = priority.unique().sort().to_list() or [0]
    winner, is_overlap = among((priority == lowest).to_numpy())
    for level in higher:
        above, overlaps = among((priority == level).to_numpy())
        has_data = np.append(rows["state"].to_numpy() != CODES["no_data"], False)[above]
        winner = np.where(has_data, above, winner)
        is_overlap = np.where(has_data, overlaps, is_overlap)
    return winner, is_overlap


def _with_floating_breaks(timeline: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Turns each shift's earliest idle time into a break, up to its break_minutes."""
    if not periods["floating_break_us"].sum():
        return timeline
    period, start, end, taken = (pl.col(name) for name in ("period", "start", "end", "taken"))
    shifts = periods.select(pl.struct("calendar_id", "day", "shift").rank("dense")).to_series()
    idle = (end - start) * (pl.col("state") == CODES["idle"])
    earlier = (idle.cum_sum() - idle).over("machine_id", "shift")
    left = pl.lit(periods["floating_break_us"]).gather(period) - earlier
    timeline = timeline.with_columns(shift=pl.lit(shifts).gather(period))
    timeline = timeline.with_columns(taken=pl.min_horizontal(idle, left.clip(0)))
    breaks = timeline.filter(taken > 0).with_columns(
        end=start + taken, state=CODES["planned_stop"], reason_id=NO_LABEL, is_break=True
    )
    rest = timeline.with_columns(start=start + taken).filter(start < end)
    whole = pl.concat([breaks.cast(timeline.schema), rest])
    return whole.sort("machine_id", "start").drop("shift", "taken")


def floating_breaks_left(timeline: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """machine_id, day, shift and `break_us`: the break_minutes that found no idle time."""
    if not periods["floating_break_us"].sum():
        timeline = timeline.clear()
    shifts = periods.select("day", "shift", "floating_break_us", is_fixed="is_break")
    taken = (pl.col("end") - pl.col("start")).filter(pl.col("is_break") & ~pl.col("is_fixed"))
    return (
        timeline.hstack(shifts[timeline["period"]])
        .group_by("machine_id", "day", "shift")
        .agg(break_us=pl.col("floating_break_us").max() - taken.sum())
    )


def on_one_axis(frame: pl.DataFrame, edge: str, machines: pl.Series) -> Ints:
    """The instants, with each of the ascending `machines` after the one before."""
    machine = np.searchsorted(machines.to_numpy(), frame["machine_id"].to_numpy())
    instants: Ints = machine * ALL_TIME + frame[edge].to_numpy()
    return instants


def time_within(timeline: pl.DataFrame, spans: pl.DataFrame, **kinds: pl.Expr) -> pl.DataFrame:
    """Adds to `spans` (machine_id, start, end) the time in them of each kind of segment."""
    machines = timeline["machine_id"].unique(maintain_order=True)
    starts = on_one_axis(timeline, "start", machines)
    lengths = (timeline["end"] - timeline["start"]).to_numpy()
    edges = np.stack([on_one_axis(spans, edge, machines) for edge in ("start", "end")])
    segment = np.searchsorted(starts, edges, side="right") - 1
    times = {}
    for name, is_kind in kinds.items():
        counts = timeline.select(is_kind).to_series().to_numpy()
        before = np.cumsum(lengths * counts) - lengths * counts
        until = before[segment] + (edges - starts[segment]) * counts[segment]
        times[name] = pl.Series(until[1] - until[0])
    return spans.with_columns(**times)


def merged(timeline: pl.DataFrame) -> pl.DataFrame:
    """Joins the neighbours within a period that say the same."""
    continues = same_as_previous("machine_id", "period", "is_break", *DETAILS)
    is_last = ~continues.shift(-1, fill_value=False)
    return timeline.with_columns(pl.when(is_last).then("end").backward_fill()).filter(~continues)


def same_as_previous(*columns: str) -> pl.Expr:
    return pl.all_horizontal(pl.col(c).eq_missing(pl.col(c).shift()) for c in columns)


def _precedence(rows: pl.DataFrame) -> NDArray[np.uint8]:
    """Lower wins: by state, and within a state the row that says more."""
    is_bare = (
        (pl.col("reason_id") == NO_LABEL)
        & (pl.col("starved_by_id") == NO_LABEL)
        & (pl.col("speed_share") == 1)
    )
    state = pl.col("state")
    rank = pl.when("is_filler").then(_FILLER + state).otherwise(2 * state + is_bare)
    return rows.select(rank.cast(pl.UInt8)).to_series().to_numpy()


def _winners(start: Ints, end: Ints, precedence: NDArray[np.uint8], own: Bools, size: int) -> Ints:
    """For each segment the one of the `own` rows that holds it, or one past the last row.

    Rows are given by the segments that they span. Of equals, the one that began first wins.
    """
    winner = np.full(size, len(start))
    for rank in np.flatnonzero(np.bincount(precedence))[::-1]:
        rows = np.flatnonzero(own & (precedence == rank))
        taken = np.maximum.accumulate(end[rows])
        first = np.maximum(start[rows], np.append(0, taken[:-1]))
        past = np.maximum(end[rows], first)
        winner[aranges(first, past)] = np.repeat(rows, past - first)
    return winner
