"""The refresh: the one definition of its steps' order, with Prefect or without."""

import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version
from typing import Any, TypeVar

from ...schemas.catalog.ledger import STEP_TIMES
from ...schemas.plant import Plant
from ...schemas.plant_file import ConfigError
from ...transforms.kpis.calendar import today
from ..alerts.watch import alert_published, alerting_failure
from ..errors import explain, is_outside_fault
from ..folder import PlantFolder
from ..job import Refresh
from ..publish import postgres
from ..publish.swap import settle
from ..warehouse.refreshes.runs import next_run_id, save_run
from ..warehouse.store import Warehouse, open_warehouse, prepare_warehouse
from . import steps
from .lock import holding
from .progress import StepProgress
from .runner import Runner
from .steps import Files

R = TypeVar("R")

_FEW_ROWS = 50_000


@dataclass(frozen=True)
class Options:
    as_of: date | None = None
    full_refresh: bool = False
    # A loaded file to take out. No file is loaded then.
    forget: str | None = None


@dataclass(frozen=True)
class Outcome:
    """Of a refresh that published. `problems` are what makes it exit with status 1."""

    record: dict[str, Any]
    problems: tuple[str, ...]


def check_call(folder: PlantFolder, options: Options) -> Plant:
    """Raises ConfigError for a wrong call or configuration, before anything is started."""
    with alerting_failure(folder):
        plant = folder.read_plant()
    if options.as_of and not date(1980, 1, 1) <= options.as_of <= today(plant, datetime.now(UTC)):
        raise ConfigError(f"--as-of {options.as_of} must lie between 1980 and today.")
    return plant


def refresh_plant(folder: PlantFolder, options: Options, runner: Runner) -> Outcome:
    if options.forget:
        # It reads no logs, so it cannot tell how the nightly refresh stands.
        return _refresh(folder, folder.read_plant(), options, runner)
    plant = check_call(folder, options)
    with alerting_failure(folder):
        outcome = _refresh(folder, plant, options, runner)
    alert_published(folder, plant, options.as_of, outcome.problems)
    return outcome


def _refresh(folder: PlantFolder, plant: Plant, options: Options, runner: Runner) -> Outcome:
    with holding(folder, "a refresh"), StepProgress() as progress:
        try:
            record = runner.run("open_warehouse", lambda: _begin(folder))
            refresh = Refresh(
                folder,
                plant,
                record["run_id"],
                record["started_at"],
                options.as_of,
                options.full_refresh,
                runner.map,
                progress.advance,
            )
            return _Run(refresh, runner, progress, record).complete(options.forget)
        finally:
            shutil.rmtree(folder.scratch, ignore_errors=True)


def _begin(folder: PlantFolder) -> dict[str, Any]:
    """Clears what a killed refresh has left, and records this one as cut short until it ends."""
    shutil.rmtree(folder.scratch, ignore_errors=True)
    folder.scratch.mkdir(exist_ok=True)
    prepare_warehouse(folder.warehouse, folder.scratch)
    settle(folder.out, steps.PUBLISHED)
    with open_warehouse(folder.warehouse) as warehouse:
        record = {
            "run_id": next_run_id(warehouse),
            "started_at": datetime.now(UTC),
            "status": "interrupted",
            "version": version("plantkpi"),
        }
        save_run(warehouse, record)
    return record


@dataclass(frozen=True)
class _Run:
    refresh: Refresh
    runner: Runner
    progress: StepProgress
    record: dict[str, Any]

    def complete(self, forget: str | None) -> Outcome:
        try:
            # The steps share the open instance, which spares a start and a checkpoint for each.
            with open_warehouse(self.refresh.folder.warehouse) as warehouse:
                problems = self._steps(warehouse, forget)
                self._save()
        except Exception as error:
            self._save(status="failed", note=explain(error))
            raise
        return Outcome(self.record, problems)

    def _steps(self, warehouse: Warehouse, forget: str | None) -> tuple[str, ...]:
        is_large = warehouse.value("select coalesce(sum(rows_read), 0) from loads") > _FEW_ROWS
        warehouse.use_threads(is_large)
        if forget:
            files = Files([], [])
            self._step(steps.forget_logs, forget)
        else:
            files = self._step(steps.read_logs)
            warehouse.use_threads(is_large or _tally(files)["rows_read"] > _FEW_ROWS)
            self._step(steps.load_logs, files)
        self._step(steps.sum_timeline)
        studies = self._step(steps.study_lines)
        self._step(steps.write_tables, studies)
        self._step(steps.write_report)

        refusals = _refusals(files)
        self._note(
            **_tally(files),
            as_of=self.refresh.as_of or max(studies),
            status="partial" if refusals or files.lost else "done",
            files_refused=len(refusals),
            simulation_seconds=sum(s.simulation_seconds for day in studies.values() for s in day),
        )
        self._step(steps.publish, self.record)
        return (*files.lost, *refusals, *self._feed_postgres())

    def _feed_postgres(self) -> tuple[str, ...]:
        """The results are out by now, so nothing here may fail the refresh."""
        try:
            if postgres.is_wanted():
                self._step(steps.feed_postgres)
        except Exception as error:
            self._note(status="partial", note=explain(error))
            return (explain(error), *self._publish_note())
        return ()

    def _publish_note(self) -> tuple[str, ...]:
        """Failing this, the note is published by the next refresh, so only a bug is told."""
        try:
            steps.publish_again(self.refresh, self.record)
        except Exception as error:
            if not is_outside_fault(error):
                return (explain(error),)
        return ()

    def _step(self, step: Callable[..., R], *arguments: object) -> R:
        def timed() -> R:
            began = time.perf_counter()
            try:
                return step(self.refresh, *arguments)
            finally:
                key = f"{step.__name__}_seconds"
                self.record[key] = self.record.get(key, 0) + time.perf_counter() - began

        self.progress.begin(step.__name__)
        return self.runner.run(step.__name__, timed)

    def _note(self, **columns: object) -> None:
        seconds = time.perf_counter() - self.runner.started
        in_steps = sum(self.record.get(f"{step}_seconds", 0) for step in STEP_TIMES)
        self.record.update(columns, seconds=seconds, overhead_seconds=max(seconds - in_steps, 0))

    def _save(self, **columns: object) -> None:
        self._note(**columns)
        try:
            with open_warehouse(self.refresh.folder.warehouse) as warehouse:
                save_run(warehouse, self.record)
        except Exception as error:
            # A full disk fails this too, which must neither hide the cause nor undo a success.
            if not is_outside_fault(error):
                raise


def _refusals(files: Files) -> tuple[str, ...]:
    """For the files in the folder, from the last reading of each."""
    last = {(p.job.source_id, p.job.file): p for p in files.parsed if p.reading or p.refusal}
    refused = (last[place] for place in files.found if place in last and last[place].refusal)
    return tuple(
        f"{each.job.file} was refused as {_a(each.job.source.kind)} log: {each.refusal}"
        for each in refused
    )


def _a(noun: str) -> str:
    return f"an {noun}" if noun[0] in "aeiou" else f"a {noun}"


def _tally(files: Files) -> dict[str, int]:
    read = [(each.reading, each.rejected_count) for each in files.parsed if each.reading]
    return {
        "files_read": len(read),
        "rows_read": sum(reading.rows_read for reading, _ in read),
        "rows_loaded": sum(reading.rows_loaded for reading, _ in read),
        "rows_rejected": sum(rejected for _, rejected in read),
        "rows_filtered": sum(reading.rows_filtered for reading, _ in read),
    }
