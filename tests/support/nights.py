"""Random nights at a plant: exports that come, change and go, and edits of plant.toml.

A `Scenario` says what can happen. To try another key of plant.toml, give it a place in `config` and
its values in `choices`. To try another column or log, add an `Export`.
"""

import random
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from plantkpi.flows.publish.report import render_report

from .plants import PlantUnderTest, assert_same_tables

ORIGIN = datetime(2024, 3, 26)
EVENTS = ("overwrite", "overwrite", "copy", "archive", "forget", "edit", "full")


def stamp(hour):
    return "" if hour is None else f"{(ORIGIN + timedelta(hours=hour)).isoformat()}Z"


def outside_span(old, new):
    return [row for row in old if not new[0][0] <= row[0] <= new[-1][0]]


@dataclass(frozen=True)
class Export:
    """The files of one folder of logs/. A row is (its place in time, its text)."""

    header: str
    # From a random generator, the rows of one version of a file, in order.
    version: Callable
    # Of a file's old and new rows, the old ones that stay.
    kept: Callable = outside_span
    # One file that is written again and again, as against a new one each night.
    is_one_file: bool = False


def log(header, cells):
    """`cells(rng, hour, last)` gives what follows a row's machine and time.

    Each machine has a row at both ends of a file, so that its span is beyond doubt.
    """

    def version(rng):
        first = rng.randrange(0, 240)
        last = first + rng.choice([3, 20, 70])
        rows = []
        for machine in "abc":
            between = [rng.randint(first, last) for _ in range(rng.choice([0, 3, 9]))]
            for hour in sorted({first, last, *between}):
                rows.append((hour, f"{machine},{stamp(hour)},{cells(rng, hour, last)}"))
        return sorted(rows, key=lambda row: row[0])

    return Export(header, version)


@dataclass(frozen=True)
class Scenario:
    config: str
    choices: dict[str, list]
    exports: dict[str, Export]
    # The folders that get an export in one night, from a random generator.
    arrivals: Callable
    events: tuple[str, ...] = EVENTS


class Nights:
    """A plant that is refreshed each night, and the rows that it should hold."""

    def __init__(self, scenario, seed, root):
        self.scenario, self.root, self.rng = scenario, root, random.Random(seed)
        self.settings = {key: self.rng.choice(values) for key, values in scenario.choices.items()}
        self.plant = PlantUnderTest(root / "nightly", self.config)
        self.remaining, self.in_folder = {}, {}

    @property
    def config(self):
        return self.scenario.config.format(**self.settings)

    def play(self, night, *, may_sum_afresh):
        """An edit or a full refresh would hide what earlier nights got wrong."""
        rng = self.rng
        for folder in sorted(self.scenario.arrivals(rng)):
            export = self.scenario.exports[folder]
            number = "" if export.is_one_file else night
            self._export(f"{folder}/{folder}{number}.csv", export.version(rng))
        logs = sorted(name for name in self.remaining if not self._of(name).is_one_file)
        earlier = [name for name in logs if not name.endswith(f"{night}.csv")]
        name = rng.choice(earlier or logs)
        event = rng.choice(self.scenario.events)
        if event == "overwrite" and earlier:
            self._export(name, self._of(name).version(rng))
        elif event == "copy" and name in self.in_folder:
            self._export(f"{name.split('/')[0]}/copy-{night}-a.csv", self.in_folder[name])
        elif event in ("archive", "forget") and earlier:
            self._archive(name)
            if event == "forget":
                assert self.plant.command("forget", f"logs/{name}") == 0
                del self.remaining[name]
        elif event == "edit" and may_sum_afresh:
            self.edit(rng.choice(sorted(self.scenario.choices)))
        self.plant.run(*["--full-refresh"] * (event == "full" and may_sum_afresh))

    def edit(self, key):
        others = [each for each in self.scenario.choices[key] if each != self.settings[key]]
        self.settings[key] = self.rng.choice(others)
        self.plant.configure(self.config)

    def archive_all(self):
        for name in list(self.in_folder):
            self._archive(name)

    def assert_as_if_fresh(self):
        """Against a new plant that is given, at once, the rows that should remain."""
        shutil.rmtree(self.root / "fresh", ignore_errors=True)
        fresh = PlantUnderTest(self.root / "fresh", self.config)
        for name, rows in self.remaining.items():
            self._write(fresh, name, rows)
        found, expected = self.plant.tables(), fresh.run().tables()
        # A row that stays from an earlier version has another line number in the fresh file.
        for tables in (found, expected):
            tables["rates"] = tables["rates"].drop("given_in")
        assert_same_tables(found, expected)
        assert render_report(self.plant.root / "out" / "results.duckdb")

    def _of(self, name):
        return self.scenario.exports[name.split("/")[0]]

    def _write(self, plant, name, rows):
        plant.write(name, self._of(name).header, *(text for _, text in rows))

    def _export(self, name, rows):
        kept = self._of(name).kept(self.remaining.get(name, []), rows)
        self.remaining[name] = sorted(kept + rows, key=lambda row: row[0])
        self.in_folder[name] = rows
        self._write(self.plant, name, rows)

    def _archive(self, name):
        (self.plant.root / "logs" / name).unlink(missing_ok=True)
        self.in_folder.pop(name, None)
