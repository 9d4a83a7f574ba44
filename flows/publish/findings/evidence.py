"""What every check draws on."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Self

import polars as pl

from ....schemas.findings import Finding
from ....schemas.plant import Plant
from ....transforms.instants import moment
from ....transforms.kpis.calendar import Calendars
from ....transforms.kpis.statements import statement
from ....transforms.zones import zone_named
from ...warehouse.record.calendars import stored_calendars
from ...warehouse.record.sources import stored_sources
from ...warehouse.store import Warehouse
from ...warehouse.views.context import last_day, window_start

_SOURCES = pl.Schema(
    {"source_id": pl.Int32(), "path": pl.String()}
    | dict.fromkeys(("is_counter", "is_good_only", "may_be_per_product"), pl.Boolean())
)


@dataclass(frozen=True)
class Evidence:
    """`periods` run from the window's start to the last day published."""

    warehouse: Warehouse
    plant: Plant
    calendars: Calendars
    periods: pl.DataFrame
    as_of: date

    @classmethod
    def of(cls, warehouse: Warehouse, plant: Plant, as_of: date, summary: pl.DataFrame) -> Self:
        """Defines `window_summary`, `window_periods`, `window_logs` and `window_spares`."""
        calendars = stored_calendars(warehouse, plant)
        first = warehouse.value("select min(day) from calendar") or as_of
        periods = calendars.periods(
            max(first, window_start(plant, as_of)), last_day(warehouse, as_of)
        )
        warehouse.define("window_periods", periods)
        warehouse.define("window_summary", summary)
        evidence = cls(warehouse, plant, calendars, periods, as_of)
        sources = [
            (k, s.path, s.cumulative, s.good_only, s.cumulative and s.counter_per_product is None)
            for k, s in stored_sources(warehouse).items()
        ]
        settings = pl.DataFrame(sources, schema=_SOURCES, orient="row")
        warehouse.define("window_logs", evidence.frame("window_logs", settings=settings))
        warehouse.define("window_spares", evidence.frame("window_spares"))
        return evidence

    def frame(self, name: str, **given: object) -> pl.DataFrame:
        """The result of a statement, which may use $window_start and $as_of."""
        return self._frame(self.warehouse.spared(statement(f"findings/{name}")), given)

    def rows(self, name: str, **given: object) -> list[dict[str, Any]]:
        """The same. A statement that can have no rows is not even read."""
        query = statement(f"findings/{name}")
        return self._frame(query, given).to_dicts() if self.warehouse.can_have_rows(query) else []

    def _frame(self, query: str, given: dict[str, object]) -> pl.DataFrame:
        window = {"window_start": window_start(self.plant, self.as_of), "as_of": self.as_of}
        used = {key: day for key, day in window.items() if f"${key}" in query}
        found = self.warehouse.frame(query, **used, **given)
        return found.with_columns(pl.col("^value$").cast(pl.Float64))

    def findings(self, name: str, **given: object) -> list[Finding]:
        """Of a statement that words its findings itself."""
        return [Finding(**row) for row in self.rows(name, **given)]

    def local(self, instant: int) -> datetime:
        return moment(instant).astimezone(zone_named(self.plant.plant.timezone))


def warning(topic: str, subject: str, message: str, value: float | None = None) -> Finding:
    return Finding(topic, "warning", subject, message, value)
