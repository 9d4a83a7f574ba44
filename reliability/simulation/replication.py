"""One run of a line: its state laid out for the kernel, and advanced on request."""

from collections.abc import Mapping
from math import inf

import numpy as np
from numpy.typing import NDArray

from ..checks import OutOfRange
from . import kernel
from .kernel import NEVER, NOBODY, TICKS_PER_HOUR
from .line import Feeder, Line, Machine

MOST_PLACES = 100_000
"""A larger buffer is simulated with this many places."""
MOST_SERVERS = 8_192
_LOG_BLOCK = 1 << 16
_DISTRIBUTIONS = {"lognormal": kernel.LOGNORMAL, "gamma": kernel.GAMMA}


def ticks(hours: float) -> int:
    return round(min(hours * TICKS_PER_HOUR, NEVER))


def longest_hours(line: Line) -> float:
    """How far the kernel's clock reaches: 78,000 hours for the largest line."""
    return ((NEVER >> _index_bits(line)) - 1) // TICKS_PER_HOUR


def _index_bits(line: Line) -> int:
    return (len(line.machines) + len(line.feeders) - 1).bit_length()


def _stops(server: Machine | Feeder) -> list[tuple[float, float]]:
    """Mean minutes between and in failures, then setups. A stop that takes no time is none."""
    setups = (inf, 0.0)
    if isinstance(server, Machine):
        setups = (server.minutes_between_setups, server.setup_minutes)
    both = [(server.mtbf_minutes, server.mttr_minutes), setups]
    return [(between if length else inf, length) for between, length in both]


def stops_per_hour(server: Machine | Feeder) -> float:
    return sum(60 / between for between, _ in _stops(server))


def availability(server: Machine | Feeder) -> float:
    return 1 / (1 + sum(length / between for between, length in _stops(server)))


def longest_stop_hours(server: Machine | Feeder) -> float:
    return max(length if between < inf else 0.0 for between, length in _stops(server)) / 60


def _mix(keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """MurmurHash3's finaliser, which scatters neighbouring keys."""
    for factor in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53):
        keys = (keys ^ (keys >> np.uint64(33))) * np.uint64(factor)
    return keys ^ (keys >> np.uint64(33))


class Layout:
    """A line as the kernel's records, ready to be copied for each replication.

    Random streams are keyed by the place of their owner in the line, so adding a machine or a
    feeder leaves the streams of all others as they were.
    """

    def __init__(self, line: Line, longer_than_minutes: Mapping[str, float] | None = None) -> None:
        count = len(line.machines) + len(line.feeders)
        if count > MOST_SERVERS:
            raise OutOfRange(f"line: at most {MOST_SERVERS:,} machines and feeders, not {count:,}")
        self.line = line
        self.servers = np.zeros(count, kernel.SERVER)
        self.stations = np.zeros(len(line.stations), kernel.STATION)
        self.queues = np.zeros(2 * len(line.stations), kernel.QUEUE)
        self._lay_out_stations()
        self._lay_out_servers(longer_than_minutes or {})
        self._lay_out_queues()

    def _lay_out_stations(self) -> None:
        given, records = self.line.stations, self.stations
        position: dict[str | None, int] = {each.name: i for i, each in enumerate(given)}
        records["end"] = np.cumsum([len(each.machines) + len(each.feeders) for each in given])
        records["first_machine"][1:] = records["end"][:-1]
        records["first_feeder"] = records["end"] - [len(each.feeders) for each in given]
        records["places_before"][1:] = [min(each.buffer_after, MOST_PLACES) for each in given[:-1]]
        records["rework_to"] = [position.get(each.rework_to, NOBODY) for each in given]
        records["rework_share"] = [each.rework_share for each in given]
        for record, each in zip(records, given, strict=True):
            first, again = each.qualified_rate, each.rework_qualified_rate
            record["qualified_rate"] = first, first if again is None else again
        records["stream"] = np.arange(len(given)) << 32

    def _lay_out_servers(self, longer_than_minutes: Mapping[str, float]) -> None:
        rows = []
        for place, station in enumerate(self.line.stations):
            for i, machine in enumerate(station.machines):
                rows.append((place, 0, i, station.rate_per_hour, _stops(machine)))
            for i, feeder in enumerate(station.feeders):
                rows.append((place, 1, i, feeder.rate_per_hour, _stops(feeder)))
        position, is_feeder, number, rate, stops = map(np.array, zip(*rows, strict=True))
        records = self.servers
        records["station"], records["is_feeder"] = position, is_feeder
        records["cycle"] = [max(1, ticks(1 / each)) for each in rate]
        records["mean_gap"] = stops[:, :, 0] * (TICKS_PER_HOUR / 60)
        records["mean_stop"] = stops[:, :, 1] * (TICKS_PER_HOUR / 60)
        records["is_logged"] = 1 - is_feeder
        servers = (each for s in self.line.stations for each in s.machines + s.feeders)
        for record, each in zip(records, servers, strict=True):
            if each.repair_cv is not None:
                record["repair_cv"] = each.repair_cv
                record["repair_distribution"] = _DISTRIBUTIONS[each.repair_distribution]
        owner = (position << 32) + (is_feeder << 24) + (number << 2)
        records["stop_stream"] = owner[:, None] + [1, 2]
        feeders = self.line.feeders
        records["places"][is_feeder == 1] = [min(each.buffer, MOST_PLACES) for each in feeders]
        records["longer_than"][is_feeder == 1] = [
            ticks(longer_than_minutes.get(each.name, 0.0) / 60) for each in feeders
        ]
        # Every server starts at the end of a stop, which makes it look for work at tick 0.
        records["phase"], records["stop"] = kernel.STARVED, kernel.DOWN
        records["stretch_state"] = records["spread"] = NOBODY

    def _lay_out_queues(self) -> None:
        stations = self.stations
        machines = stations["first_feeder"] - stations["first_machine"]
        in_buffer = stations["places_before"] + np.append(0, machines[:-1])
        # A station takes new units only while its rework queue is empty. So that queue never
        # holds more units than there are places from that station on, and no loop can jam.
        from_here_on = np.cumsum((stations["places_before"] + machines)[::-1])[::-1]
        is_target = np.isin(np.arange(len(stations)), stations["rework_to"])
        needed = np.column_stack([in_buffer, from_here_on * is_target]).ravel()
        sizes = np.array([1 << int(each).bit_length() for each in needed])
        self.queues["mask"] = sizes - 1
        self.queues["offset"] = np.cumsum(sizes) - sizes


class Replication:
    """The state of one run. Its counters only grow, so a period is the difference of two copies."""

    def __init__(self, layout: Layout, seed: int, number: int = 0, keeps_log: bool = False) -> None:
        self.servers, self.stations = layout.servers.copy(), layout.stations.copy()
        self.queues = layout.queues.copy()
        self.shifts_by_output = np.zeros(0, np.int64)
        count, bits = len(self.servers), _index_bits(layout.line)
        self._longest = (NEVER >> bits) - 1
        self._seed_streams(seed, number)
        self._units = np.zeros(int((self.queues["mask"] + 1).sum()), np.int16)
        self._touched = np.zeros(count + 2, np.int64)
        self._clock = np.zeros(1, kernel.CLOCK)
        self._clock["index_bits"], self._clock["shift_end"] = bits, NEVER
        self._clock["fails_while_waiting"] = layout.line.failure_clock == "time"
        self._agenda = np.full(2 << bits, NEVER, np.uint64)
        self._agenda[1 << bits :][:count] = np.arange(count)
        for level in reversed(range(bits)):
            pairs = self._agenda[2 << level : 4 << level].reshape(-1, 2)
            self._agenda[1 << level : 2 << level] = pairs.min(axis=1)
        self._log = np.zeros(_LOG_BLOCK if keeps_log else 0, kernel.CHANGE)
        self._full_logs: list[NDArray[np.void]] = []

    def _seed_streams(self, seed: int, number: int) -> None:
        key = np.random.SeedSequence([seed, number]).generate_state(1, np.uint64)
        self.stations["stream"] = _mix(self.stations["stream"] ^ key)
        streams = self.servers["stop_stream"] = _mix(self.servers["stop_stream"] ^ key)
        uniform = ((_mix(streams) >> np.uint64(12)) + 0.5) * 2.0**-52
        first_stop = 1 - self.servers["mean_gap"] * np.log(uniform)
        self.servers["next_stop"] = np.minimum(first_stop, NEVER)

    def count_shifts(self, hours: float) -> None:
        """From now on, tally shifts of this length by their good output."""
        # A shift yields no more than the slowest station or feeder makes, and what the line held.
        is_feeder = self.servers["is_feeder"] == 1
        made = ticks(hours) // self.servers["cycle"] + 1
        by_station = np.add.reduceat(made * ~is_feeder, self.stations["first_machine"])
        slowest = np.append(by_station, (made + self.servers["places"])[is_feeder]).min()
        held = len(self._units) + len(self.servers)
        self.shifts_by_output = np.zeros(int(slowest) + held + 1, np.int64)
        self._clock["shift_ticks"], self._clock["shift_output"] = ticks(hours), 0
        self._clock["shift_end"] = self._clock["now"] + ticks(hours)

    @property
    def now(self) -> int:
        return int(self._clock["now"][0])

    def advance_to(self, tick: int) -> None:
        self.advance_through(np.array([(tick, NOBODY, 0)], kernel.MARK), kernel.NO_SCRIPT)

    def advance_through(self, marks: NDArray[np.void], script: kernel.Script) -> None:
        """Fills in the marks' good units."""
        if marks["tick"][-1] > self._longest:
            hours = self._longest // TICKS_PER_HOUR
            raise OutOfRange(f"one run of this line can last at most {hours:,} hours")
        state = (self.servers, self.stations, self.queues, self._units, self._agenda, self._touched)
        tallies = (self._clock, self.shifts_by_output, self._log)
        while not kernel.advance(*state, *tallies, marks, script):
            self._full_logs.append(self._log[: self._clock["logged"][0]].copy())
            self._clock["logged"] = 0

    def changes(self) -> NDArray[np.void]:
        """Every machine's changes of state so far, in order of time for each machine."""
        return np.concatenate([*self._full_logs, self._log[: self._clock["logged"][0]]])
