"""One line's study: its parameters, every engine whose keys it has, and their tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter
from typing import Any

import polars as pl

from ... import reliability
from ...reliability.checks import OutOfRange
from ...schemas.catalog.answers import FORECAST_CHECKS, LINE_FORECASTS, NO_HOURS
from ...schemas.catalog.lines import LINE_RELIABILITY, LINE_THROUGHPUT
from ...schemas.catalog.plans import PLAN_FORECASTS
from ...schemas.lines import Line
from .drifts.means import with_outdated_last
from .engines.batch import Batch
from .engines.engine import Engine
from .engines.flow import Flow
from .engines.maintenance import Maintenance
from .engines.order import Order
from .estimate.estimation import Estimation, estimate
from .estimate.extremes import refusing_extremes
from .estimate.inputs import SIMULATOR_NEEDS, require
from .estimate.model import LineModel
from .forecast.answer import Answer
from .forecast.outlook import Outlook
from .plans.forecast import PlanStudy
from .schedule import Schedule
from .tables import LineStudy, Rows, sentences
from .window import Window


def study_line(line: Line, window: Window) -> LineStudy:
    """The same input always gives the same tables.

    What an engine refuses is NULL, with a note. Any other error is a bug, and is raised.
    """
    rows = Rows(line.name)
    estimation = estimate(line, window, rows)
    outlook = Outlook.of(estimation.model, line, window)
    return run_engines(estimation, outlook, rows, window.schedule)


def study_plans(line: Line, window: Window, asked: str, is_alone: bool) -> pl.DataFrame:
    """Only `plan_forecasts`. Without a start, the `asked` plan counts nothing that is logged."""
    assert window.schedule
    jobs = tuple(
        replace(job, counts_logged=job.name != asked or job.start is not None)
        for job in window.schedule.jobs
        if job.name == asked or not is_alone
    )
    rows = Rows(line.name)
    model = estimate(line, window, rows).model
    _forecast_plans(
        model, Outlook.of(model, line, window), replace(window.schedule, jobs=jobs), rows
    )
    return rows.frames()[PLAN_FORECASTS.name]


def run_engines(
    estimation: Estimation, outlook: Outlook, rows: Rows, schedule: Schedule | None = None
) -> LineStudy:
    line = estimation.model.settings
    wanted: dict[type[Engine], float | None] = {
        Flow: line.demand_per_hour,
        Maintenance: None if line.maintenance_budget is None else line.demand_per_hour,
        Batch: line.batch_demand,
        Order: line.order_quantity,
    }
    for kind, demand in wanted.items():
        if demand is not None:
            engine = kind(estimation.model, demand, estimation.evidence, rows)
            with noting(estimation.model, engine.notes, "Some figures"):
                engine.study()
            _add_figure(estimation, rows, kind.name, demand, engine.columns, engine.notes)
    if line.maintenance_budget is not None and line.demand_per_hour is None:
        _add_figure(estimation, rows, "maintenance", None, {}, ["Add demand_per_hour to the line"])

    began = perf_counter()
    answer = _simulate(estimation, outlook, rows)
    _add_answer(answer, rows)
    if schedule:
        _forecast_plans(estimation.model, outlook, schedule, rows)
    seconds = perf_counter() - began + estimation.calibration_seconds
    tables = rows.frames()
    tables["improvements"] = with_outdated_last(tables["improvements"], outlook.drifts)
    return LineStudy(tables, tuple(estimation.evidence.findings), seconds)


@contextmanager
def noting(model: LineModel, notes: list[str | None], subject: str) -> Iterator[None]:
    """One engine that refuses takes nothing from the others, nor from other lines."""
    try:
        with refusing_extremes(model):
            yield
    except reliability.Declined as declined:
        notes.append(str(declined))
    except OutOfRange as refusal:
        notes.append(f"{subject} could not be computed: {refusal}")


def _forecast_plans(model: LineModel, outlook: Outlook, schedule: Schedule, rows: Rows) -> None:
    study = PlanStudy(outlook, schedule, model.settings.demand_per_hour)
    notes: list[str | None] = []
    with noting(model, notes, "The forecast"):
        study.forecast()
    study.add_rows(rows, notes)


def _simulate(estimation: Estimation, outlook: Outlook, rows: Rows) -> Answer:
    model, output = estimation.model, estimation.output
    demand = model.settings.demand_per_hour
    throughput: dict[str, Any] = {"observed_per_hour": output.per_hour}
    figure: dict[str, Any] = {"observed_share": demand and output.share_meeting(demand)}
    notes: list[str | None] = []
    figure_notes: list[str | None] = []
    with noting(model, notes, "The throughput"):
        require(model, *SIMULATOR_NEEDS)
        if outlook.logged.nights_pass_for_work:
            raise reliability.Declined(NO_HOURS)
        from .engines.simulated import Simulation
        from .forecast.engine import Replayed

        simulation = (
            Replayed(outlook, estimation.evidence, rows, notes)
            if outlook.history
            else Simulation(outlook.now, output, estimation.evidence, rows, notes)
        )
        with noting(model, notes, "The improvements"):
            simulation.rank_improvements()
        with noting(model, notes, "The feeders' sensitivity"):
            simulation.add_sensitivity(estimation.feeders)
        throughput |= simulation.throughput()
        if demand is not None:
            figure |= simulation.reliability(demand, figure_notes)
    caveats = estimation.evidence.caveats if "throughput_per_hour" in throughput else []
    rows.add(LINE_THROUGHPUT, **throughput, note=sentences([*notes, output.note, *caveats]))
    buffers = [station.buffer_after for station in model.stations[:-1]]
    if demand is not None and (not buffers or any(places is not None for places in buffers)):
        _add_figure(estimation, rows, "simulated", demand, figure, [*notes, *figure_notes])
    return Answer(outlook, throughput | figure, sentences(notes))


def _add_answer(answer: Answer, rows: Rows) -> None:
    rows.add(LINE_FORECASTS, **answer.row())
    for check in answer.outlook.checks if answer.outlook.after is None else ():
        for row in check.rows():
            rows.add(FORECAST_CHECKS, **row)


def _add_figure(
    estimation: Estimation,
    rows: Rows,
    engine: str,
    demand: float | None,
    columns: dict[str, Any],
    notes: list[str | None],
) -> None:
    line = estimation.model.settings
    caveats = estimation.evidence.caveats if "reliability" in columns else []
    rows.add(
        LINE_RELIABILITY,
        engine=engine,
        demand=demand,
        target_reliability=line.target_reliability,
        maintenance_budget=line.maintenance_budget if engine == "maintenance" else None,
        note=sentences([*notes, *caveats]),
        **columns,
    )
