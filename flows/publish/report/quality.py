"""What qualifies the figures: findings about the data, and parameters that nothing logged."""

from dataclasses import dataclass

from ...database import Database
from .areas import Area, Row, grouped, query, rows
from .formats import listed

_MISSING_LOGS = ("stale_logs", "no_files")
_PARAMETERS = {
    "mtbf_source": "MTBF and MTTR",
    "capacity_source": "Capacity distribution",
    "qualified_rate_source": "Yield",
    "rework_source": "Share of defects reworked",
}


@dataclass(frozen=True)
class Quality:
    """A topic holds its first few findings. `unlogged` is (parameter, source, stations)."""

    files: Row
    topics: list[Row]
    unlogged: list[tuple[str, str, str]]

    @property
    def alerts(self) -> list[Row]:
        """What is said before any figure."""
        return [t for t in self.topics if t["severity"] == "error" or t["topic"] in _MISSING_LOGS]

    @property
    def lesser_warnings(self) -> list[Row]:
        return [t for t in self.topics if t["severity"] == "warning" and t not in self.alerts]


def read_quality(results: Database, areas: list[Area]) -> Quality:
    stations = [station for area in areas for station in area.layout]
    unlogged = [
        (name, source, listed([station["station"] for station in alike]))
        for source in ("assumed", "declared")
        for column, name in _PARAMETERS.items()
        if (alike := grouped(stations, column).get(source))
    ]
    return Quality(rows(results, query("files"))[0], rows(results, query("findings")), unlogged)
