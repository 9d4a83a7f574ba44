"""A SimPy model of a production line: the peer that the compiled simulator is held to.

It takes the same description of a line and shares nothing else. Time is in minutes. Each machine
is a process, buffers are stores, and breakdowns interrupt the work.
"""

import math
import random
from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import simpy


def exponential(rng, mean):
    return rng.expovariate(1 / mean)


def lognormal(variation):
    """Repair times with this coefficient of variation; that of exponential times is 1."""
    sigma = math.sqrt(math.log(1 + variation**2))
    return lambda rng, mean: rng.lognormvariate(math.log(mean) - sigma**2 / 2, sigma)


def gamma(variation):
    return lambda rng, mean: rng.gammavariate(variation**-2, mean * variation**2)


@dataclass
class Part:
    loops_taken: list = field(default_factory=list)
    picked_up: simpy.Event | None = None


class Buffer:
    """A store that may have no places, in which case the giver holds a part until it is taken."""

    def __init__(self, env, places):
        self.env, self.places = env, places
        self.store = simpy.Store(env, capacity=max(places, 1))
        self.returned = deque()

    def give(self, part):
        if self.places:
            yield self.store.put(part)
        else:
            part.picked_up = picked_up = self.env.event()
            yield self.store.put(part)
            yield picked_up

    def take(self):
        if self.returned:
            return self.returned.popleft()
        part = yield self.store.get()
        if part.picked_up:
            part.picked_up.succeed()
            part.picked_up = None
        return part

    def send_back(self, part):
        if len(self.store.get_queue) > len(self.store.items):
            self.store.put(part)
        else:
            self.returned.append(part)


class Equipment:
    """Something that works in cycles, breaks down, is set up, and may keep a log."""

    def __init__(self, model, spec, rate_per_hour, log=None):
        self.env, self.rng, self.log = model.env, model.rng, log
        self.cycle = 60 / rate_per_hour
        self.stops = {"down": (spec.mtbf_minutes, spec.mttr_minutes, model.repair_time)}
        if hasattr(spec, "setup_minutes"):
            self.stops["setup"] = (spec.minutes_between_setups, spec.setup_minutes, exponential)
        self.life = {kind: self.new_life(kind) for kind in self.stops}
        self.activity, self.stop, self.restarted, self.worker = "running", None, None, None
        self.wears_by_work = model.line.failure_clock == "operation"
        if not self.wears_by_work:
            self.env.process(self.age())

    def new_life(self, kind):
        between = self.stops[kind][0]
        return exponential(self.rng, between) if between < math.inf else math.inf

    def show(self, activity):
        self.activity = activity
        if self.log is not None:
            self.log.append((self.env.now, self.stop or activity))

    def wear(self, minutes):
        for kind in self.life:
            self.life[kind] -= minutes

    def stand_still(self):
        self.stop = min(self.life, key=self.life.get)
        _, mean, duration = self.stops[self.stop]
        self.show(self.activity)
        yield self.env.timeout(duration(self.rng, mean))
        self.life[self.stop] = self.new_life(self.stop)
        self.stop = None
        self.show(self.activity)

    def age(self):
        while (life := min(self.life.values())) < math.inf:
            yield self.env.timeout(life)
            self.wear(life)
            self.restarted = self.env.event()
            if self.worker:
                self.worker.interrupt()
            yield from self.stand_still()
            self.restarted.succeed()

    def work(self):
        self.show("running")
        return self.work_and_wear() if self.wears_by_work else self.work_until_interrupted()

    def work_and_wear(self):
        left = self.cycle
        while (life := min(self.life.values())) < left:
            yield self.env.timeout(life)
            self.wear(life)
            left -= life
            yield from self.stand_still()
        yield self.env.timeout(left)
        self.wear(left)

    def work_until_interrupted(self):
        left = self.cycle
        while left > 0:
            if self.stop:
                yield self.restarted
            began, self.worker = self.env.now, self.env.active_process
            try:
                yield self.env.timeout(left)
                left = 0
            except simpy.Interrupt:
                left -= self.env.now - began
            self.worker = None


class SimpyLine:
    """Runs on construction. Its figures and logs leave out the warm-up."""

    def __init__(self, line, hours, seed, repair_time=exponential, warm_up_hours=10, logs=True):
        self.line, self.hours, self.repair_time = line, hours, repair_time
        self.env, self.rng = simpy.Environment(), random.Random(seed)
        self.begin, self.end = 60 * warm_up_hours, 60 * (warm_up_hours + hours)
        self.shipped = []
        self.logs = defaultdict(list)
        self.names = [station.name for station in line.stations]
        places = [0, *(station.buffer_after for station in line.stations[:-1])]
        self.inboxes = [Buffer(self.env, each) for each in places]
        for number, station in enumerate(line.stations):
            racks = {feeder.name: Buffer(self.env, feeder.buffer) for feeder in station.feeders}
            for feeder in station.feeders:
                equipment = Equipment(self, feeder, feeder.rate_per_hour)
                self.env.process(self.feed(equipment, racks[feeder.name]))
            for machine in station.machines:
                log = self.logs[machine.name] if logs else None
                equipment = Equipment(self, machine, station.rate_per_hour, log)
                self.env.process(self.produce(equipment, number, racks))
        self.env.run(until=self.end)

    def feed(self, feeder, rack):
        while True:
            yield from feeder.work()
            yield from rack.give(Part())

    def produce(self, machine, number, racks):
        station, inbox = self.line.stations[number], self.inboxes[number]
        while True:
            machine.show("starved")
            part = (yield from inbox.take()) if number or inbox.returned else Part()
            for feeder, rack in racks.items():
                machine.show(("starved", feeder))
                yield from rack.take()
            yield from machine.work()
            good = station.qualified_rate
            if part.loops_taken and station.rework_qualified_rate is not None:
                good = station.rework_qualified_rate
            if self.rng.random() >= good:
                self.reject(part, number)
            elif number + 1 < len(self.inboxes):
                machine.show("blocked")
                yield from self.inboxes[number + 1].give(part)
            elif self.env.now > self.begin:
                self.shipped.append(self.env.now)

    def reject(self, part, number):
        station = self.line.stations[number]
        may_return = station.rework_to and all(loop < number for loop in part.loops_taken)
        if may_return and self.rng.random() < station.rework_share:
            part.loops_taken.append(number)
            self.inboxes[self.names.index(station.rework_to)].send_back(part)

    @property
    def throughput_per_hour(self):
        return len(self.shipped) / self.hours

    def stretches(self, station):
        """(state, minutes) of each unbroken stretch of the station's machines, to the second.

        The state of a machine that waits for a feeder is ("starved", feeder).
        """
        for machine in self.line.stations[self.names.index(station)].machines:
            changes = [
                (round(60 * max(time, self.begin)), state)
                for time, state in [*self.logs[machine.name], (self.end, None)]
            ]
            rows = [(state, end - start) for (start, state), (end, _) in pairwise(changes)]
            for state, run in groupby((row for row in rows if row[1]), key=lambda row: row[0]):
                yield state, sum(seconds for _, seconds in run) / 60

    def minutes_by_state(self, station):
        """The lengths of a station's stretches, for each state."""
        lengths = defaultdict(list)
        for state, minutes in self.stretches(station):
            lengths[state].append(minutes)
        return lengths
