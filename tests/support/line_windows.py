"""Windows for the line studies: written by hand, or summed from a simulated line's log."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from plantkpi.schemas.lines import Line
from plantkpi.transforms.studies.window import Window

FIRST_DAY = date(2025, 1, 1)
HOUR = 3_600_000_000
HOURS_A_DAY = 8
EMPTY = Window.empty(FIRST_DAY)


def line_of(*stations, **keys):
    return Line.model_validate({"name": "line", "stations": list(stations), **keys})


def window_of(days=1, **frames):
    """Each frame's rows, repeated on each day. Sums that a row leaves out are 0."""
    filled = {}
    for name, rows in frames.items():
        schema = getattr(EMPTY, name).schema
        blank = {column: "" if kind == pl.String else 0 for column, kind in schema.items()}
        records = [
            blank | {"line": "line", "day": FIRST_DAY + timedelta(day)} | row
            for day in range(days)
            for row in rows
        ]
        filled[name] = pl.DataFrame(records, schema=schema)
    if "capacity" in filled:
        offset = (pl.col("day") - FIRST_DAY).dt.total_days() * 24
        filled["capacity"] = filled["capacity"].with_columns(
            (pl.col("start", "end") + offset) * HOUR
        )
    return replace(EMPTY, **filled)


def row(study, table, **where):
    return (
        study.tables[table].filter(**where).row(0, named=True)
        if where
        else (study.tables[table].row(0, named=True))
    )


def as_logged(known):
    """A fully declared line as two: one without what logs can show, and one to simulate."""
    from plantkpi.reliability import simulation

    hidden = dict.fromkeys(["mtbf_minutes", "mttr_minutes"])
    shares = ["qualified_rate", "rework_qualified_rate", "rework_share"]
    bare, actual = [], []
    for each in known.stations:
        feeders = tuple(feeder.model_copy(update=hidden) for feeder in each.feeders)
        bare.append(each.model_copy(update=hidden | dict.fromkeys(shares) | {"feeders": feeders}))
        actual.append(
            simulation.Station(
                each.name,
                each.rate_per_hour,
                tuple(
                    simulation.Machine(name, each.mtbf_minutes, each.mttr_minutes)
                    for name in each.machines
                ),
                feeders=tuple(simulation.Feeder(**f.model_dump()) for f in each.feeders),
                **each.model_dump(
                    include={*shares, "buffer_after", "rework_to"}, exclude_none=True
                ),
            )
        )
    return (
        known.model_copy(update={"stations": tuple(bare)}),
        simulation.Line(tuple(actual), known.failure_clock),
    )


def simulated_window(line, days, seed):
    """What the warehouse would hold of a `simulation.Line` that works one shift a day."""
    from plantkpi.reliability.simulation import LOGGED_STATES, simulate_logs

    log = simulate_logs(line, days * HOURS_A_DAY, np.arange(1, days + 1) * HOURS_A_DAY, seed)
    owners = np.array([station.name for station in line.stations for _ in station.machines])
    sources = np.array([feeder.name for feeder in line.feeders] + [""])
    length = HOURS_A_DAY * HOUR
    day = (pl.lit(FIRST_DAY) + pl.duration(days=pl.col("number"))).alias("day")
    stretches = pl.DataFrame(
        {
            "station": pl.Series(owners).gather(log.machine),
            "machine": pl.Series([each.name for each in line.machines]).gather(log.machine),
            "state": pl.Series(LOGGED_STATES).gather(log.state),
            "starved_by": pl.Series(sources).gather(log.starved_by % len(sources)),
            "begin": (log.start_hours * HOUR).astype(np.int64),
            "finish": (log.end_hours * HOUR).astype(np.int64),
        }
    ).filter(pl.col("finish") > pl.col("begin"))
    pieces = (
        stretches.with_columns(
            number=pl.int_ranges(pl.col("begin") // length, (pl.col("finish") - 1) // length + 1)
        )
        .explode("number")
        .with_columns(
            day,
            start=pl.max_horizontal("begin", pl.col("number") * length),
            end=pl.min_horizontal("finish", (pl.col("number") + 1) * length),
        )
        .with_columns(
            minutes=(pl.col("end") - pl.col("start")) / HOUR * 60,
            begins=pl.col("start") == pl.col("begin"),
        )
    )

    def total(column, state):
        return pl.col(column).filter(pl.col("state") == state).sum()

    starved = pieces.filter(state="starved")
    per_day = {"number": np.repeat(np.arange(days), len(line.stations))}
    per_day["station"] = [station.name for station in line.stations] * days
    frames = {
        "machines": pieces.group_by("station", "machine", "day").agg(
            **{f"{state}_minutes": total("minutes", state) for state in LOGGED_STATES},
            failures=total("begins", "down"),
            setups=total("begins", "setup"),
        ),
        "starvations": starved.group_by("station", "day", "starved_by").agg(
            starved_minutes=pl.sum("minutes"), starvations=pl.sum("begins")
        ),
        "starvation_lengths": starved.filter("begins", pl.col("starved_by") != "").with_columns(
            minutes=(pl.col("finish") - pl.col("begin")) / HOUR * 60
        ),
        "capacity": _capacity(pieces),
        "inspections": pl.DataFrame(per_day).with_columns(
            day,
            passed=log.passed[:, :, 0].ravel(),
            failed=log.failed[:, :, 0].ravel(),
            reworked=log.reworked[:, :, 0].ravel(),
            failed_with_reworked=log.failed[:, :, 0].ravel(),
            rework_passed=log.passed[:, :, 1].ravel(),
            rework_failed=log.failed[:, :, 1].ravel(),
        ),
        "output": pl.DataFrame(per_day).with_columns(
            day,
            shift=pl.lit("day"),
            units_made=(log.passed + log.failed).sum(axis=2).ravel(),
            good_units=log.passed.sum(axis=2).ravel(),
            logged_minutes=HOURS_A_DAY * 60,
            working_minutes=HOURS_A_DAY * 60,
        ),
    }
    return replace(EMPTY, **{name: _fitted(name, frame) for name, frame in frames.items()})


def _capacity(pieces):
    is_up = ~pl.col("state").is_in(["down", "setup"])
    steps = pl.concat(
        pieces.select("station", "day", start=edge, step=is_up.cast(pl.Int64) * sign)
        for edge, sign in (("start", 1), ("end", -1))
    )
    return (
        steps.group_by("station", "day", "start")
        .agg(pl.sum("step"))
        .sort("station", "day", "start")
        .with_columns(
            machines_up=pl.col("step").cum_sum(),
            end=pl.col("start").shift(-1).over("station", "day"),
        )
        .drop_nulls("end")
    )


def _fitted(name, frame):
    schema = getattr(EMPTY, name).schema
    frame = frame.with_columns(line=pl.lit("line"))
    return frame.select(
        (pl.col(column) if column in frame.columns else pl.lit(0)).cast(kind).alias(column)
        for column, kind in schema.items()
    )
