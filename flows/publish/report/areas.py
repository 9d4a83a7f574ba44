"""The published rows that the report shows, sorted by the line that they belong to."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import chain, compress
from typing import Any

from ....schemas.catalog.answers import NO_HOURS
from ...database import Database

Row = dict[str, Any]


def has_only_stops(machine: Row) -> bool:
    return bool(
        machine["up_minutes"] == 0 and 0 < machine["planned_minutes"] < machine["no_data_minutes"]
    )


@dataclass
class Area:
    """A line or, where `line` is None, all that no line lists.

    Each list holds its rows of the query of that name.
    """

    line: Row | None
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
    shifts: list[Row] = field(default_factory=list)
    line_shifts: list[Row] = field(default_factory=list)
    day_stops: list[Row] = field(default_factory=list)
    plans: list[Row] = field(default_factory=list)
    scores: list[Row] = field(default_factory=list)
    drifts: list[Row] = field(default_factory=list)
    reason_gains: list[Row] = field(default_factory=list)
    line_losses: list[Row] = field(default_factory=list)
    waterfalls: list[Row] = field(default_factory=list)
    products: list[Row] = field(default_factory=list)
    scrap: list[Row] = field(default_factory=list)
    bottlenecks: list[Row] = field(default_factory=list)

    @property
    def forecast(self) -> Row:
        return self.forecasts[0] if self.forecasts else {}

    @property
    def is_simulated(self) -> bool:
        """False also where the forecast has set the simulation aside, and its gains with it."""
        return self.forecast.get("basis") in ("replay", "model")

    @property
    def knows_hours(self) -> bool:
        return self.forecast.get("fallback_reason") != NO_HOURS

    @property
    def logs_only_stops(self) -> bool:
        """Its efficiency of 0 then says nothing of the machines."""
        return bool(self.machines) and all(map(has_only_stops, self.machines))

    @property
    def gains(self) -> list[Row]:
        return self.reason_gains if self.is_simulated else []

    @property
    def standing_answers(self) -> list[Row]:
        return [a for a in self.answers if a["engine"] != "simulated" or self.is_simulated]

    @property
    def headline(self) -> Row | None:
        """The forecast, in the form of an answer. Where there is none, an engine's."""
        forecast = self.forecast
        simulated = next((each for each in self.answers if each["engine"] == "simulated"), {})
        if forecast.get("probability") is None:
            is_open = forecast.get("demand_per_hour") and not self.knows_hours
            return None if is_open else next(iter(self.standing_answers), None)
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
        """The improvements by the first engine that finds any. No model speaks for past output."""
        if self.forecast.get("basis") == "past_output":
            return []
        found = grouped(self.improvements, "engine")
        engines = ["simulated"] * self.is_simulated + [a["engine"] for a in self.standing_answers]
        return next((found[engine] for engine in engines if engine in found), [])


# A query is run only if its table has rows, which spares a small plant most of them.
_QUERIES = {
    "station_summary": ("totals", "stations", "trends", "shifts", "waterfalls"),
    "machine_summary": ("machines", "reasons", "day_stops"),
    "lines": ("forecasts", "answers", "layout", "improvements", "curves", "capacities", "history"),
    "feeders": ("feeders", "feeder_methods", "sensitivities"),
    "line_shifts": ("line_shifts", "line_losses", "bottlenecks"),
    "plan_forecasts": ("plans",),
    "forecast_checks": ("scores",),
    "reason_gains": ("reason_gains",),
    "drifts": ("drifts",),
    "scrap_reasons": ("scrap",),
    "(from product_summary where product <> '(no product)' union all by name from crew_summary)": (
        "products",
    ),
}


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
    filled = results.rows("select " + ", ".join(f"exists (from {table})" for table in _QUERIES))[0]
    for name in chain(*compress(_QUERIES.values(), filled)):
        for line, found in grouped(rows(results, query(name)), "line").items():
            # `history` may tell of lines that plant.toml has lost.
            if line in areas:
                setattr(areas[line], name, found)
    return [area for area in areas.values() if area.line or area.machines or area.stations]
