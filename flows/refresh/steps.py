"""The steps of a refresh. Each can be run again, and opens the warehouse for itself."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from ...schemas.lines import Line
from ...transforms.kpis.calendar import today
from ...transforms.studies.tables import LineStudy
from ...transforms.studies.window import Window
from ..digests import code_digest, content_digest
from ..ingest.admission import admitted
from ..ingest.held_files import parse_with_retries, scan_with_retries
from ..ingest.loading import forget_file, store_files
from ..ingest.log_files import unread_logs
from ..ingest.originals import Originals
from ..ingest.parsing import Parsed, parse_file
from ..ingest.scan import scan
from ..ingest.whole_fetches import all_or_none
from ..job import Refresh
from ..publish import postgres
from ..publish.report import render_report
from ..publish.results import PARQUET, REPORT, RESULTS
from ..publish.staging import stage_runs, stage_tables
from ..publish.swap import swap_in
from ..warehouse.record.calendars import stored_calendars
from ..warehouse.record.rates import stored_rates
from ..warehouse.refreshes.studies import store_studies, stored_studies
from ..warehouse.store import Warehouse, open_warehouse
from ..warehouse.sums.crowding import marking_death
from ..warehouse.sums.summing import update_sums
from ..warehouse.views.context import define_context, newest_day
from ..warehouse.views.windows import line_windows

PUBLISHED = (RESULTS, PARQUET, REPORT)
_SUMMING = "sums"


@dataclass(frozen=True)
class Files:
    """What the sources found, as (source id, file), and what had to be parsed."""

    found: list[tuple[int, str]]
    parsed: list[Parsed]
    # A message for each source that cannot reach its folder.
    lost: Sequence[str] = ()


def read_logs(refresh: Refresh) -> Files:
    with open_warehouse(refresh.folder.warehouse) as warehouse:
        plan = scan_with_retries(
            lambda: scan(
                warehouse, refresh.folder, refresh.plant, refresh.now, refresh.full_refresh
            )
        )
    parsed = parse_with_retries(lambda jobs: refresh.map(parse_file, jobs), plan.jobs)
    again = plan.with_borrowed_order(parsed)
    for index, second in zip(again, refresh.map(parse_file, [*again.values()]), strict=True):
        parsed[index] = second
    with open_warehouse(refresh.folder.warehouse) as warehouse:
        parsed = admitted(warehouse, refresh.plant, parsed)
    return Files(plan.found, all_or_none([*parsed, *plan.settled]), plan.lost)


def load_logs(refresh: Refresh, files: Files) -> None:
    originals = Originals(refresh.folder.originals)
    originals.keep((each.sha256, each.packed_path) for each in files.parsed)
    with open_warehouse(refresh.folder.warehouse) as warehouse:
        with warehouse.transaction():
            store_files(warehouse, files.found, files.parsed, refresh.run_id)
            # Contradictory rates or shifts undo the loading.
            stored_calendars(warehouse, refresh.plant)
            stored_rates(warehouse, refresh.plant)
        originals.drop_unused(warehouse)
        originals.replace_missing(warehouse, refresh.folder.root, refresh.folder.scratch)


def forget_logs(refresh: Refresh, file: str) -> None:
    with open_warehouse(refresh.folder.warehouse) as warehouse:
        with warehouse.transaction():
            forget_file(warehouse, file)
        (refresh.folder.unfinished / _SUMMING).unlink(missing_ok=True)
        Originals(refresh.folder.originals).drop_unused(warehouse)


def sum_timeline(refresh: Refresh) -> None:
    mark = refresh.folder.unfinished / _SUMMING
    has_died = mark.exists() and not refresh.full_refresh
    with (
        marking_death(mark),
        open_warehouse(refresh.folder.warehouse) as warehouse,
        warehouse.transaction(),
    ):
        update_sums(warehouse, refresh.plant, refresh.full_refresh, refresh.progress, has_died)


def study_lines(refresh: Refresh) -> dict[date, list[LineStudy]]:
    """Each line's study for the latest as_of and, in a backfill, for the earlier one too."""
    plant = refresh.plant
    with open_warehouse(refresh.folder.warehouse) as warehouse:
        days = _days_to_study(warehouse, refresh)
        if not plant.lines:
            return {day: [] for day in days}
        define_context(warehouse, plant, max(days))
        windows = [line_windows(warehouse, plant, day) for day in days]
    studies = _studies(refresh, [(line, w[line.name]) for w in windows for line in plant.lines])
    return {day: [next(studies) for _ in plant.lines] for day in days}


def _studies(refresh: Refresh, jobs: list[tuple[Line, Window]]) -> Iterator[LineStudy]:
    """A study reads nothing but its job, so the same job under the same rules is not done again."""
    by_basis = {content_digest((code_digest(), job)): job for job in jobs}
    with open_warehouse(refresh.folder.warehouse) as warehouse:
        known = {} if refresh.full_refresh else stored_studies(warehouse, by_basis)
    due = {basis: job for basis, job in by_basis.items() if basis not in known}
    new = dict(zip(due, refresh.map(study, [*due.values()]), strict=True))
    with open_warehouse(refresh.folder.warehouse) as warehouse, warehouse.transaction():
        store_studies(warehouse, new, kept=known)
    return map((known | new).__getitem__, by_basis)


def study(job: tuple[Line, Window]) -> LineStudy:
    # With SciPy, the engines take a third of a second to import.
    from ...transforms.studies.study import study_line

    return study_line(*job)


def _days_to_study(warehouse: Warehouse, refresh: Refresh) -> list[date]:
    if refresh.as_of is None:
        return [newest_day(warehouse) or today(refresh.plant, refresh.now)]
    # A backfill adds to `history`, and does not take the dashboards back in time.
    published = date.fromisoformat(warehouse.fact("as_of") or refresh.as_of.isoformat())
    latest = max(refresh.as_of, min(published, newest_day(warehouse) or published))
    return sorted({refresh.as_of, latest})


def write_tables(refresh: Refresh, studies: dict[date, list[LineStudy]]) -> None:
    shutil.rmtree(refresh.staging, ignore_errors=True)
    refresh.staging.mkdir()
    with open_warehouse(refresh.folder.warehouse) as warehouse:
        unread = unread_logs(refresh.folder.root, refresh.plant.sources)
        stage_tables(warehouse, refresh, studies, unread)


def write_report(refresh: Refresh) -> None:
    (refresh.staging / REPORT).write_text(render_report(refresh.staging / RESULTS), "utf-8")


def publish(refresh: Refresh, record: dict[str, Any]) -> None:
    """`record` is this refresh's row of `runs`, which is written last so as to hold its times."""
    with open_warehouse(refresh.folder.warehouse) as warehouse:
        stage_runs(warehouse, refresh, record)
    swap_in(refresh.staging, refresh.folder.out, PUBLISHED)


def feed_postgres(refresh: Refresh) -> None:
    postgres.feed(refresh.folder.results, refresh.plant.plant.schema_name, refresh.progress)


def publish_again(refresh: Refresh, record: dict[str, Any]) -> None:
    """Publishes the same results with a changed `record`."""
    # What is left in staging shares its content with the published files, and must not be written.
    shutil.rmtree(refresh.staging)
    shutil.copytree(refresh.folder.parquet, refresh.staging / PARQUET)
    for name in (RESULTS, REPORT):
        shutil.copy(refresh.folder.out / name, refresh.staging)
    publish(refresh, record)
