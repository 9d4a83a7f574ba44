"""Two state logs of one machine that disagree, and explanations that fit no stop."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import permutations

import polars as pl

from ....schemas.findings import Finding
from ....schemas.sources import Source
from ....transforms.instants import MINUTE
from ....transforms.kpis.mending import IS_STOP, TOLERANCE
from ....transforms.kpis.timeline import CODES, merged, time_within
from ...warehouse.record.sources import stored_sources
from ...warehouse.timeline.timelines import map_timelines
from .evidence import Evidence, warning

# The stored sums do not say which source they are from, so these days' timelines are built again.
_DAYS = timedelta(days=28)
_LEAST_MINUTES = 5
_LEAST_SHARE = 0.05

_LOGS = """
    select distinct source_id, subject_id as machine_id, subject_id as group_id, calendar_id,
        states_subjects.name as machine
    from spans join loads using (load_id) join states_subjects using (subject_id)
    where loads.kind = 'states' and row_count > 0 and newest >= $since
"""


def of_rival_logs(evidence: Evidence) -> Iterator[Finding]:
    warehouse, day = evidence.warehouse, pl.col("day")
    sources = stored_sources(warehouse)
    periods = evidence.periods.filter(day > evidence.as_of - _DAYS, day <= evidence.as_of)
    if periods.is_empty():
        return
    extents = periods.group_by("calendar_id").agg(pl.col("start").min(), pl.col("end").max())
    logs = warehouse.frame(_LOGS, since=periods["start"].min()).join(extents, on="calendar_id")
    reaches = warehouse.frame("from reaches")

    def timeline(ranges: pl.DataFrame, *only: int) -> pl.DataFrame:
        ranges = ranges.drop("source_id").unique()
        without_gaps = reaches.filter(pl.col("source_id") < 0)
        own = without_gaps if only else reaches
        parts = map_timelines(warehouse, ranges, periods, own, merged, only)
        is_scheduled = pl.lit(periods["is_scheduled"]).gather(pl.col("period"))
        segments = pl.concat(parts).with_columns(is_worked=is_scheduled & ~pl.col("is_break"))
        return segments.sort("machine_id", "start")

    explains = pl.col("source_id").is_in([key for key, s in sources.items() if s.explains_stops])
    for (key,), own in logs.filter(explains).group_by("source_id"):
        segments = timeline(own).filter(IS_STOP | ~pl.col("is_worked"))
        found = evidence.frame(
            "unmatched_notes", segments=segments, logs=own, source_id=key, tolerance=TOLERANCE
        )
        yield from _unmatched(evidence, sources[key], found)

    shared = logs.filter(~explains).filter(pl.len().over("machine_id") > 1)
    names = dict(shared.select("machine_id", "machine").rows())
    timelines = {key: timeline(own, key) for (key,), own in shared.group_by("source_id")}
    for one, other in permutations(timelines, 2):
        if sources[one].priority == sources[other].priority:
            for row in _compared(timelines[one], timelines[other]).iter_rows(named=True):
                # Two full logs are one pair, whichever comes first.
                if one < other or not row["other_runs"]:
                    machine = names[row["machine_id"]]
                    yield from _disagreement(machine, sources[one], sources[other], row)


def _compared(one: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """For each machine, the working minutes in which `other` and `one` say this or that."""
    state, running = pl.col("state"), pl.col("state") == CODES["running"]
    spans = other.filter("is_worked", state != CODES["no_data"])
    spans = spans.join(one, on="machine_id", how="semi").select(
        "machine_id", "start", "end", "state"
    )
    logged = {name: state == code for name, code in CODES.items() if name != "no_data"}
    times = time_within(one, spans, **logged)
    stopped = pl.sum_horizontal(name for name in logged if name != "running")
    graver = pl.sum_horizontal(pl.col(name) * (state > CODES[name]) for name in logged)
    differing = pl.sum_horizontal(pl.col(name) * (state != CODES[name]) for name in logged)
    # A list of planned stops is meant to lie over the other log.
    is_planned = (state == CODES["planned_stop"]) & ~running.any()
    return (
        times.group_by("machine_id")
        .agg(
            other_runs=running.any(),
            differing=differing.sum() / MINUTE,
            on_stops=(stopped * ~running * ~is_planned).sum() / MINUTE,
            on_running=(pl.col("running") * ~running * ~is_planned).sum() / MINUTE,
            overruled=graver.sum() / MINUTE,
            stopped=(stopped + pl.col("running") * ~running).sum() / MINUTE,
            one_runs=pl.col("running").sum() > 0,
        )
        .filter(pl.col("one_runs") | ~pl.col("other_runs"))
    )


def _disagreement(
    machine: str, one: Source, other: Source, minutes: dict[str, float]
) -> Iterator[Finding]:
    least = max(_LEAST_MINUTES, _LEAST_SHARE * minutes["stopped"])
    if minutes["other_runs"]:
        differing = minutes["differing"]
        advice = "Add priority = 1 to the source that you trust more."
    elif minutes["on_stops"] * 2 >= minutes["on_running"]:
        differing = minutes["overruled"] + minutes["on_running"]
        advice = (
            f"If {other.path} gives the reasons for the stops in the other, add "
            "explains_stops = true to its source."
        )
    else:
        return
    if differing >= least:
        message = (
            f"{one.path} and {other.path} give {machine} different states for {differing:,.0f} "
            f"minutes in the last {_DAYS.days} days, and the graver state counts. {advice}"
        )
        yield warning("rival_logs", machine, message, differing)


def _unmatched(evidence: Evidence, source: Source, found: pl.DataFrame) -> Iterator[Finding]:
    for machine, rows, first in found.rows():
        message = (
            f"{rows:,} row(s) of {machine} in {source.place}, such as the one at "
            f"{evidence.local(first):%Y-%m-%d %H:%M}, explain no stop that another source logs, "
            "and count nowhere. Check their times and the machine's name, and that the other "
            "log covers that time."
        )
        yield warning("unmatched_rows", machine, message, rows)
