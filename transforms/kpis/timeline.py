"""The timeline: exactly one state for each machine at each instant.

The machines' stretches of time are laid end to end on one integer axis, so that each step is one
array operation over all machines at once.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.states import STATES
from .calendar import period_of
from .instants import ALL_TIME

Ints = NDArray[np.int64]

CODES = {state: code for code, state in enumerate(STATES)}
NO_LABEL = 0
MOST_MACHINES = 2**11
_FILLER = 2 * len(STATES)
_DETAILS = ("state", "reason_id", "starved_by_id", "speed_share")


def build_timeline(
    rows: pl.DataFrame, ranges: pl.DataFrame, periods: pl.DataFrame, label_order: Ints
) -> pl.DataFrame:
    """Cuts each time range into segments that lie in one period and have one state.

    `ranges`: machine_id (ascending), calendar_id, start and end (edges of `periods`), and horizon,
    until when the machine's last row lasts if it has no end.
    `rows`: machine_id, start, end (NULL: until the next row), silence (the most that such a row
    lasts), state (`CODES`), reason_id, starved_by_id, speed_share, and is_filler for the state that
    a source gives to its gaps.
    `label_order`: the alphabetical rank of each label id. It settles ties between rows, so that
    the order in which files arrived does not.

    Returns machine_id, period (a row number of `periods`), start, end, state, reason_id,
    starved_by_id, speed_share, is_logged, is_filler, is_break and is_overlap, in order of machine
    and time.
    """
    logged = _in_order(rows.filter(~pl.col("is_filler")), ranges, label_order)
    fillers = rows.filter("is_filler").sort("machine_id", "start", "state")
    rows = pl.concat([_with_ends(logged, ranges), fillers], rechunk=True)

    machines, range_start, range_end = (
        ranges[c].to_numpy() for c in ("machine_id", "start", "end")
    )
    offset = np.cumsum(range_end - range_start) - range_end
    machine = np.searchsorted(machines, rows["machine_id"].to_numpy())
    start, end = (
        np.clip(rows[edge].to_numpy(), range_start[machine], range_end[machine]) + offset[machine]
        for edge in ("start", "end")
    )

    period_start = periods["start"].to_numpy()
    first, past = (
        ranges.select(period_of(pl.col(edge), periods, after=True))
        .to_series()
        .to_numpy()
        .astype(np.int64)
        for edge in ("start", "end")
    )
    cut_period = _aranges(first, past)
    cut_machine = np.repeat(np.arange(len(machines)), past - first)
    cuts = period_start[cut_period] + offset[cut_machine]

    edges = np.concatenate([start, end, cuts, range_end[-1:] + offset[-1:]])
    edges.sort(kind="stable")  # a merge sort, which is quick on these sorted runs
    edges = edges[np.append(True, edges[1:] != edges[:-1])]
    start, end = np.searchsorted(edges, start), np.searchsorted(edges, end)
    size = len(edges) - 1
    cut = np.repeat(np.arange(len(cuts)), np.diff(np.searchsorted(edges, cuts), append=size))

    winner = _winners(start, end, _precedence(rows), size)
    depth = np.cumsum(
        np.bincount(start[: logged.height], minlength=size + 1)
        - np.bincount(end[: logged.height], minlength=size + 1)
    )
    nothing = rows.clear(1).select(
        pl.col("state").fill_null(CODES["no_data"]),
        pl.col("reason_id", "starved_by_id").fill_null(NO_LABEL),
        pl.col("speed_share").fill_null(1.0),
    )
    machine, period = cut_machine[cut], cut_period[cut]
    state = pl.col("state")
    is_break = pl.lit(pl.Series(periods["is_break"].to_numpy()[period]))
    is_hidden = is_break & (state != CODES["planned_stop"])
    timeline = pl.concat([rows.select(_DETAILS), nothing], rechunk=True)[winner].select(
        machine_id=machines[machine],
        period=period.astype(np.int32),
        start=edges[:-1] - offset[machine],
        end=edges[1:] - offset[machine],
        state=pl.when(is_break).then(CODES["planned_stop"]).otherwise(state),
        reason_id=pl.when(is_hidden).then(NO_LABEL).otherwise("reason_id"),
        starved_by_id=pl.when(~is_break & (state == CODES["starved"]))
        .then("starved_by_id")
        .otherwise(NO_LABEL),
        speed_share="speed_share",
        is_logged=state != CODES["no_data"],
        is_filler=winner >= logged.height,
        is_break=is_break,
        is_overlap=depth[:-1] > 1,
    )
    return _with_floating_breaks(timeline, periods)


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


def time_within(timeline: pl.DataFrame, spans: pl.DataFrame, **kinds: pl.Expr) -> pl.DataFrame:
    """Adds to `spans` (machine_id, start, end) the time in them of each kind of segment."""
    machines = timeline["machine_id"].unique(maintain_order=True).to_numpy()

    def on_one_axis(frame: pl.DataFrame, edge: str) -> Ints:
        machine = np.searchsorted(machines, frame["machine_id"].to_numpy())
        instants: Ints = machine * ALL_TIME + frame[edge].to_numpy()
        return instants

    starts = on_one_axis(timeline, "start")
    lengths = (timeline["end"] - timeline["start"]).to_numpy()
    edges = np.stack([on_one_axis(spans, "start"), on_one_axis(spans, "end")])
    segment = np.searchsorted(starts, edges, side="right") - 1
    times = {}
    for name, is_kind in kinds.items():
        counts = timeline.select(is_kind).to_series().to_numpy()
        before = np.cumsum(lengths * counts) - lengths * counts
        until = before[segment] + (edges - starts[segment]) * counts[segment]
        times[name] = pl.Series(until[1] - until[0])
    return spans.with_columns(**times)


def without_outdated(rows: pl.DataFrame, source: pl.Expr) -> pl.DataFrame:
    """Drops a row without an end if its source also has it with one, as the next export does."""
    if rows["end"].null_count() in (0, rows.height):
        return rows
    keys, is_open = ["machine_id", "start", "state", "source"], pl.col("end").is_null()
    rows = rows.with_columns(source=source)
    open_rows, start = rows.filter(is_open), pl.col("start")
    # A row of no length is a change that another at the same instant has overridden.
    ended = rows.filter(pl.col("end") > start, start.is_in(open_rows["start"].implode()))
    still_open = open_rows.join(ended, on=keys, how="anti", maintain_order="left")
    return pl.concat([rows.filter(~is_open), still_open]).drop("source")


def merged(timeline: pl.DataFrame) -> pl.DataFrame:
    """Joins the neighbours within a period that say the same."""
    continues = _same_as_previous("machine_id", "period", "is_break", *_DETAILS)
    is_last = ~continues.shift(-1, fill_value=False)
    return timeline.with_columns(pl.when(is_last).then("end").backward_fill()).filter(~continues)


def _in_order(rows: pl.DataFrame, ranges: pl.DataFrame, label_order: Ints) -> pl.DataFrame:
    """Sorts by machine and start, and drops rows that repeat another."""
    machine = np.searchsorted(ranges["machine_id"].to_numpy(), rows["machine_id"].to_numpy())
    rows = rows[np.argsort(machine * ALL_TIME + rows["start"].to_numpy(), kind="stable")]
    if not rows.select(_same_as_previous("machine_id", "start").any()).item():
        return rows
    ranks = [pl.lit(pl.Series(label_order)).gather(pl.col(c)) for c in _DETAILS[1:3]]
    return rows.sort(
        "machine_id", "start", "state", *ranks, "speed_share", "end", "silence"
    ).filter(~_same_as_previous(*rows.columns))


def _same_as_previous(*columns: str) -> pl.Expr:
    return pl.all_horizontal(pl.col(c).eq_missing(pl.col(c).shift()) for c in columns)


def _with_ends(rows: pl.DataFrame, ranges: pl.DataFrame) -> pl.DataFrame:
    """Lets each row without an end last until its machine's next row."""
    if not rows["end"].has_nulls():
        return rows
    machine, start = pl.col("machine_id"), pl.col("start")
    following = (
        pl.when(machine.ne_missing(machine.shift(-1)))
        .then(machine.replace_strict(ranges["machine_id"], ranges["horizon"]).fill_null(start))
        .when(start.shift(-1) > start)
        .then(start.shift(-1))
        .backward_fill()
    )
    limited = pl.min_horizontal(following, start + pl.col("silence"))
    return rows.with_columns(pl.col("end").fill_null(limited))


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


def _winners(start: Ints, end: Ints, precedence: NDArray[np.uint8], size: int) -> Ints:
    """For each segment the row that holds it, or one past the last row.

    Rows are given by the segments that they span. Of equals, the one that began first wins.
    """
    winner = np.full(size, len(start))
    for rank in np.flatnonzero(np.bincount(precedence))[::-1]:
        rows = np.flatnonzero(precedence == rank)
        taken = np.maximum.accumulate(end[rows])
        first = np.maximum(start[rows], np.append(0, taken[:-1]))
        past = np.maximum(end[rows], first)
        winner[_aranges(first, past)] = np.repeat(rows, past - first)
    return winner


def _aranges(first: Ints, past: Ints) -> Ints:
    """`arange(first, past)` for each pair, joined."""
    lengths = past - first
    return np.arange(lengths.sum()) + np.repeat(past - np.cumsum(lengths), lengths)
