"""The published rows that the report shows, sorted by the line that they belong to."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from ....schemas.catalog.answers import NO_HOURS
from ...database import Database
from ..leads import line_leads

Row = dict[str, Any]


@dataclass
class Area:
    """A line or, where `line` is None, all that no line lists.

    `lead` is what is said first. Each other list holds its rows of the query of that name.
    """

    line: Row | None
    lead: list[str] = field(default_factory=list)
    forecasts: list[Row] = field(default_factory=list)
    totals: list[Row] = field(default_factory=list)
    machines: list[Row] = field(default_factory=list)
    stations: list[Row] = field(default_factory=list)
    reasons: list[Row] = field(default_factory=list)
    trends: list[Row] = field(default_factory=list)
    answers: list[Row] = field(default_factory=list)
    layout: list[Row] = field(default_factory=list)
    feeders: list[Row] = field(default_factory=list)
    feeder_methods: list[Row] = field(default_factory=list)
    sensitivities: list[Row] = field(default_factory=list)
    improvements: list[Row] = field(default_factory=list)
    curves: list[Row] = field(default_factory=list)
    capacities: list[Row] = field(default_factory=list)
    history: list[Row] = field(default_factory=list)

    @property
    def headline(self) -> Row | None:
        """The forecast, in the form of an answer. Where there is none, an engine's."""
        forecast = self.forecasts[0] if self.forecasts else {}
        simulated = next((each for each in self.answers if each["engine"] == "simulated"), {})
        if forecast.get("probability") is None:
            is_open = forecast.get("demand_per_hour") and forecast["fallback_reason"] == NO_HOURS
            return None if is_open else next(iter(self.answers), None)
        is_past = forecast["basis"] == "past_output"
        return (
            dict.fromkeys(self.answers[0])
            | ({} if is_past else simulated)
            | {
                "line": forecast["line"],
                "engine": "simulated",
                "demand": forecast["demand_per_hour"],
                "target_reliability": forecast["target_reliability"],
                "reliability": forecast["probability"],
                "reliability_low": forecast["probability_low"],
                "reliability_high": forecast["probability_high"],
                "observed_share": forecast["logged_share"],
                "gap_reason": forecast["gap_reason"],
                "is_undecided": forecast["is_on_target"] is None,
                "is_past_output": is_past,
                "earlier_as_of": forecast["earlier_as_of"],
                "earlier_reliability": forecast["earlier_probability"],
                "earlier_demand": forecast["earlier_demand"],
            }
        )

    @property
    def fixes(self) -> list[Row]:
        """The improvements by the first engine that finds any. Simulation needs no demand."""
        found = grouped(self.improvements, "engine")
        engines = ["simulated", *(answer["engine"] for answer in self.answers)]
        return next((found[engine] for engine in engines if engine in found), [])


_OF_LOGS = ("totals", "machines", "stations", "reasons", "trends")
_OF_LINES = (
    "forecasts",
    "answers",
    "layout",
    "feeders",
    "feeder_methods",
    "sensitivities",
    "improvements",
    "curves",
    "capacities",
    "history",
)


def query(name: str) -> str:
    return (files(__package__) / "sql" / f"{name}.sql").read_text("utf-8")


def rows(results: Database, sql: str) -> list[Row]:
    cursor = results.connection.execute(sql)
    columns = [column[0] for column in cursor.description]
    return [dict(zip(columns, row, strict=True)) for row in cursor.fetchall()]


def grouped(found: Iterable[Row], column: str) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in found:
        groups[row[column]].append(row)
    return dict(groups)


def read_areas(results: Database) -> list[Area]:
    lines = rows(results, "from lines left join line_throughput using (line) order by line")
    areas = {line["line"]: Area(line) for line in lines} | {None: Area(None)}
    for name, lead in line_leads(results).items():
        areas[name].lead = lead
    for name in _OF_LOGS + _OF_LINES if lines else _OF_LOGS:
        for line, found in grouped(rows(results, query(name)), "line").items():
            # `history` may tell of lines that plant.toml has lost.
            if line in areas:
                setattr(areas[line], name, found)
    return [area for area in areas.values() if area.line or area.machines or area.stations]
