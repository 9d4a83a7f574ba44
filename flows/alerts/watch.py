"""What a refresh calls: when it fails, and when it has published."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from ...schemas.plant import Plant
from ...schemas.plant_file import ConfigError
from ...transforms.kpis.calendar import today
from ..cli.terminal import err
from ..errors import explain
from ..folder import PlantFolder
from ..publish.published import open_results
from .addresses import ALERTS, HEARTBEAT, REPORTS, VARIABLES, Address, addresses
from .conditions import of_failure, of_results
from .delivery import Message, deliver
from .memory import Recipient, remembering
from .morning import morning_mail
from .news import Survey, compare, news_message

_MOST_UNSENT = 200
_TOLD = "plantkpi_alerted"


@contextmanager
def alerting_failure(folder: PlantFolder) -> Iterator[None]:
    """Tells of the error that passes through, once, however many of these it passes."""
    try:
        yield
    except BaseException as error:
        # A panic in a compiled library is no Exception. Nor is an interruption, which is no news.
        is_fault = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if is_fault and addresses(ALERTS) and not hasattr(error, _TOLD):
            setattr(error, _TOLD, True)
            cause = str(error) if isinstance(error, ConfigError) else explain(error)
            with _harmless():
                _tell(folder, of_failure(cause, date.today()))
        raise


def alert_published(
    folder: PlantFolder, plant: Plant, as_of: date | None, problems: Sequence[str]
) -> None:
    """`as_of` is the day that was asked for. Yesterday is what a nightly run may well ask for."""
    if not any(map(addresses, VARIABLES)):
        return
    with _harmless():
        this_day = today(plant, datetime.now(UTC))
        is_backfill = as_of is not None and as_of < this_day - timedelta(days=1)
        name, survey, report = None, Survey(this_day, {}), None
        # The heartbeat is due even if this fails.
        with _harmless(), open_results(folder.results) as results:
            name = results.value("select plant from plant")
            survey = of_results(results, problems, is_backfill)
            if addresses(REPORTS) and not is_backfill:
                report = f"{this_day} {survey.day}", morning_mail(results, survey, folder.report)
        _tell(folder, survey, name, report, addresses(HEARTBEAT))


@contextmanager
def _harmless() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        err.print(f"Warning: Alerts could not be made ({type(error).__name__}: {error}).")


def _tell(
    folder: PlantFolder,
    survey: Survey,
    plant: str | None = None,
    report: tuple[str, Message] | None = None,
    heartbeats: Sequence[Address] = (),
) -> None:
    """`report` comes with the name of its edition, of which each address gets one."""
    with remembering(folder) as memory:
        memory.plant = plant or memory.plant

        def recipient(address: Address) -> Recipient:
            return memory.recipients.setdefault(address.key, Recipient())

        jobs: list[tuple[Address, Message | None]] = [(address, None) for address in heartbeats]
        for address in addresses(ALERTS):
            to = recipient(address)
            to.told, news = compare(to.told, survey)
            if due := [*to.unsent, *news]:
                jobs.append((address, news_message(memory.plant, due)))
            now = datetime.now().astimezone().isoformat(" ", "seconds")
            to.unsent = [replace(n, held_since=n.held_since or now) for n in due[-_MOST_UNSENT:]]
        if report:
            waiting = (a for a in addresses(REPORTS) if recipient(a).last_report != report[0])
            jobs += [(address, report[1]) for address in waiting]

        for (address, _), fault in zip(jobs, deliver(jobs), strict=True):
            if fault:
                err.print(f"Warning: {address} failed, and the next refresh tries again. {fault}")
            elif address.variable == ALERTS:
                recipient(address).unsent = []
            elif address.variable == REPORTS and report:
                recipient(address).last_report = report[0]
