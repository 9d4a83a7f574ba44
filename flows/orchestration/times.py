"""When a plant's refresh is due, by the Prefect server's own rules."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import duckdb
from prefect.client.schemas import schedules
from prefect.server.schemas.schedules import SCHEDULE_TYPES
from pydantic import TypeAdapter

from ...schemas.plant_file import ConfigError
from ..errors import is_outside_fault
from ..folder import PlantFolder
from ..publish.published import open_results

_HOURLY = "0 * * * *"


@dataclass(frozen=True)
class PlantSchedule:
    folder: PlantFolder
    cron: str
    timezone: str
    # A default only makes the first schedule. One that was asked for also replaces Prefect's.
    is_cron_given: bool = False

    def times(self) -> schedules.CronSchedule:
        """Raises ConfigError for a wrong `cron`."""
        now = datetime.now(UTC)
        # A sixth field would be read as seconds here, and as minutes by other schedulers.
        if len(self.cron.split()) == 5 or self.cron.startswith("@"):
            # A sound `cron` is thus not blamed for a fault in the zone.
            next_time(schedules.CronSchedule(cron=_HOURLY, timezone=self.timezone), now)
            with suppress(ValueError):
                times = schedules.CronSchedule(cron=self.cron, timezone=self.timezone)
                if next_time(times, now):
                    return times
        raise ConfigError(
            f"--cron '{self.cron}' names no time that ever comes. Give five fields in quotes: "
            'minute, hour, day, month and weekday, as in "30 2 * * *" for 02:30 every night.'
        )


def next_time(times: schedules.SCHEDULE_TYPES, start: datetime) -> datetime | None:
    """In the schedule's own zone. None if it has run out."""
    if isinstance(times, schedules.NoSchedule):
        return None
    rules: SCHEDULE_TYPES = TypeAdapter(SCHEDULE_TYPES).validate_python(times.model_dump())
    return next(iter(asyncio.run(rules.get_dates(n=1, start=start))), None)


def last_refresh(folder: PlantFolder) -> datetime | None:
    """The plant's own results tell this, so it holds whatever was down, and on a new server."""
    try:
        results = open_results(folder.results)
    except (ConfigError, duckdb.Error):
        # Missing, damaged or another program's: a refresh replaces it.
        return None
    try:
        with results:
            ((seconds,),) = results.rows("select epoch(refreshed_at) from plant")
    except duckdb.Error as error:
        if not is_outside_fault(error):
            raise
        return None
    return datetime.fromtimestamp(seconds, UTC)
