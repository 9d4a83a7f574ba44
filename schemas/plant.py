"""plant.toml as a whole."""

import re
import unicodedata
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from .kinds import SHIFTS
from .lines import Line
from .plans import Plan
from .rates import Rate
from .section import Day, Name, NonNegative, Section, Zone, name_key, repeated, suggestion
from .shifts import Shift, check_no_overlap
from .sources import DEFAULT_SOURCES, Source

Days = Annotated[int, Field(gt=0, le=36_500, strict=True)]

# With "_history" appended, this fills the 63 bytes that PostgreSQL allows a name.
_SCHEMA_LENGTH = 55
_SCHEMA = re.compile(rf"(?!pg_)[a-z_][a-z0-9_]{{0,{_SCHEMA_LENGTH - 1}}}")


def _present_names(aliases: dict[str, str]) -> dict[str, str]:
    steps = {name_key(old): new for old, new in aliases.items() if name_key(old) != name_key(new)}
    present = {}
    for old, name in steps.items():
        for _ in steps:
            name = steps.get(name_key(name), name)
        if name_key(name) in steps:
            raise ValueError(
                f"the aliases of '{name}' lead back to it. Write each as old name = present name."
            )
        present[old] = name
    return present


class Settings(Section):
    """The `[plant]` table."""

    name: Name = "Plant"
    timezone: Zone = "UTC"
    window_days: Days = 90
    timeline_days: Days = 7
    micro_stop_minutes: NonNegative = 0.0
    dropout_seconds: Annotated[NonNegative, Field(le=3600)] = 0.0
    stale_after_days: Annotated[int, Field(ge=0, le=366, strict=True)] = 1
    holidays: tuple[Day, ...] = ()
    postgres_schema: str | None = None
    aliases: dict[Name, Name] = {}

    @field_validator("aliases")
    @classmethod
    def _one_present_name(cls, aliases: dict[str, str]) -> dict[str, str]:
        if name := repeated(aliases):
            raise ValueError(f"'{name}' has two aliases. Remove one of them.")
        _present_names(aliases)
        return aliases

    @property
    def present_names(self) -> dict[str, str]:
        """By the `name_key` of each old name, however often it was renamed."""
        return _present_names(self.aliases)

    @field_validator("postgres_schema")
    @classmethod
    def _plain_schema(cls, schema: str) -> str:
        if not _SCHEMA.fullmatch(schema):
            raise ValueError(
                f"'{schema}' cannot name a schema. Use up to {_SCHEMA_LENGTH} lower-case letters, "
                "digits and underscores, beginning neither with a digit nor with pg_."
            )
        return schema

    @property
    def schema_name(self) -> str:
        """postgres_schema, or else the plant's name in a form that SQL takes without quotes."""
        letters = unicodedata.normalize("NFKD", self.name.casefold()).encode("ascii", "ignore")
        words = re.findall("[a-z0-9]+", letters.decode())
        if not _SCHEMA.match("_".join(words)):
            words.insert(0, "plant")
        return self.postgres_schema or "_".join(words)[:_SCHEMA_LENGTH]


class Plant(Section):
    plant: Settings
    shifts: tuple[Shift, ...] = ()
    sources: tuple[Source, ...] = DEFAULT_SOURCES
    lines: tuple[Line, ...] = ()
    rates: tuple[Rate, ...] = ()
    plans: tuple[Plan, ...] = ()

    @property
    def has_roster(self) -> bool:
        return any(source.log is SHIFTS for source in self.sources)

    @property
    def machine_names(self) -> dict[str, frozenset[str]]:
        """For each listed machine, its own name, its station's and its line's, as `name_key`s."""
        return {
            name_key(machine): frozenset(map(name_key, (machine, station.name, line.name)))
            for line in self.lines
            for station in line.stations
            for machine in station.machines
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_no_overlap(self.shifts, list(self.machine_names.values()), self.plant.holidays)
        stations = [station for line in self.lines for station in line.stations]
        feeders = [feeder for station in stations for feeder in station.feeders]
        for noun, names in {
            "sources": [source.name for source in self.sources if source.name],
            "lines": [line.name for line in self.lines],
            "stations": [station.name for station in stations],
            "feeders": [feeder.name for feeder in feeders],
            "stations or feeders": [each.name for each in (*stations, *feeders)],
        }.items():
            if name := repeated(names):
                raise ValueError(f"two {noun} are named '{name}'. Rename one of them.")
        if machine := repeated(machine for station in stations for machine in station.machines):
            owners = [
                f"'{station.name}'"
                for station in stations
                for listed in station.machines
                if name_key(listed) == name_key(machine)
            ]
            raise ValueError(
                f"machine '{machine}' is listed twice, in stations {' and '.join(owners)}. "
                "A machine belongs to one station."
            )
        if not self.shifts and any(s.date_is == "production_day" for s in self.sources):
            raise ValueError(
                'date_is = "production_day" needs [[shifts]], which say when the day begins. '
                "Add the usual shifts, also beside a roster."
            )
        if any(self.sources.count(source) > 1 for source in self.sources):
            raise ValueError("two [[sources]] are identical. Remove one of them.")
        return self

    @model_validator(mode="after")
    def _plans_are_for_lines(self) -> Self:
        lines = {name_key(line.name): line.name for line in self.lines}
        for number, plan in enumerate(self.plans, 1):
            if name_key(plan.line) not in lines:
                advice = suggestion(plan.line, lines.values()) if lines else "Add it to [[lines]]."
                raise ValueError(
                    f"[[plans]] {number} names the unknown line '{plan.line}'. {advice}"
                )
        for key, line in lines.items():
            if name := repeated(p.name for p in self.plans if p.name and name_key(p.line) == key):
                raise ValueError(f"line '{line}' has two plans named '{name}'. Rename one of them.")
        return self

    @model_validator(mode="after")
    def _lists_no_old_name(self) -> Self:
        present = self.plant.present_names
        for station in (station for line in self.lines for station in line.stations):
            names = [*station.machines, *(feeder.name for feeder in station.feeders)]
            # A station may keep the name that its machine had.
            if name_key(present.get(name_key(station.name), "")) not in map(name_key, names):
                names.append(station.name)
            for name in names:
                if new := present.get(name_key(name)):
                    raise ValueError(
                        f"station '{station.name}' uses the name '{name}', which aliases turns "
                        f"into '{new}'. Write '{new}' there. An alias is old name = present name."
                    )
        return self
