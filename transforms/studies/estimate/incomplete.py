"""What the engines can take from logs that lack the times, lengths or number of stops."""

from dataclasses import dataclass, replace

import polars as pl

from ..window import LOSS_SUMS, Window

# Up to this share of a station's stops may lack a length. Their days are then left out. With
# more, the days that remain would be the good ones.
_FEW = 0.1


@dataclass(frozen=True)
class Lacks:
    """What a station's log does not tell. `days` were left out for a few stops without a length."""

    clock_times: bool = False
    lengths: bool = False
    failures: bool = False
    other_stops: bool = False
    days: int = 0

    def reason(self, station: str) -> str | None:
        """Why the log gives no MTBF and MTTR."""
        if self.lengths:
            return f"The logs of '{station}' do not say how long its stops lasted"
        if self.failures:
            return f"The totals of '{station}' do not say how many stops they stand for"
        return None


def usable(window: Window) -> tuple[Window, dict[str, Lacks]]:
    """The window without the sums that would mislead, and what each station lacks."""
    if window.losses.is_empty():
        return window, {}
    counts = pl.sum_horizontal("failures", "micro_stops", "setups", "idles")
    stops = dict(window.machines.group_by("station").agg(counts.sum()).iter_rows())
    untimed = window.losses.filter(pl.col("untimed") > 0)
    timed_days = window.machines.join(untimed, on=["station", "day"], how="anti")
    lacks = {}
    for (station,), rows in window.losses.group_by("station"):
        sums = rows.select(LOSS_SUMS).sum().row(0, named=True)
        are_many = sums["untimed"] > _FEW * stops.get(station, 0) or (
            sums["untimed"] > 0 and station not in timed_days["station"]
        )
        lacks[station] = Lacks(
            clock_times=sums["totals"] > 0,
            lengths=are_many,
            failures=sums["uncounted"] > 0,
            other_stops=sums["uncounted_others"] > 0,
            days=0 if are_many else rows.filter(pl.col("untimed") > 0).height,
        )
    unknown = [name for name, each in lacks.items() if each.lengths]
    unplaced = [name for name, each in lacks.items() if each.clock_times]

    def kept(frame: pl.DataFrame, without: list[str]) -> pl.DataFrame:
        frame = frame.filter(~pl.col("station").is_in(without))
        return frame.join(untimed, on=["station", "day"], how="anti", maintain_order="left")

    return replace(
        window,
        machines=kept(window.machines, unknown),
        starvations=kept(window.starvations, unknown),
        starvation_lengths=kept(window.starvation_lengths, unknown),
        capacity=kept(window.capacity, unknown + unplaced),
    ), lacks


def with_known_times(window: Window) -> Window:
    """In `shift_logs`, running and stopped time are NULL on the days that `usable` leaves out."""
    if not window.losses["untimed"].sum():
        return window
    known = usable(window)[0].machines.select("station", "day").unique().with_columns(is_known=True)
    untimed = window.losses.filter(pl.col("untimed") > 0)["station"].implode()
    is_known = pl.col("is_known").is_not_null() | ~pl.col("station").is_in(untimed)
    times = (
        window.shift_logs.times.join(
            known, on=["station", "day"], how="left", maintain_order="left"
        )
        .with_columns(pl.when(is_known).then(pl.col("running_minutes", "stopped_minutes")))
        .drop("is_known")
    )
    return replace(window, shift_logs=replace(window.shift_logs, times=times))
