"""The compiled event loop.

Time is in whole ticks, so that machines of one speed finish at exactly the same instant and
rounding never shows as a starvation. Machines and feeders are both *servers*.

Each kind of stop is a Poisson process on the absolute clock, whose points are ignored while the
server is not exposed to them. For exponential times that is the same as a clock that stands
still, and it keeps failures at the same instants in every variant of a line.

A server that is *replayed* takes its stops from two scripts instead: one on its own running time,
and one on the clock. Its cycle and its station's yield are set anew for each logged shift.

numba's disk cache notices changes to this file only, so all that the loop uses is defined here.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

TICKS_PER_HOUR = 3_600_000_000
NEVER = 1 << 61
NOBODY = -1
FIRST_PASS = -1
SPREAD_BITS = 10

# WAITING_FOR + i is the state of a machine that is starved by the feeder that is server i.
RUNNING, BLOCKED, STARVED, DOWN, SETUP, WAITING_FOR = range(6)
# The columns of a station's outcomes; each has one entry for the first pass and one for rework.
PASSED, SENT_BACK, SCRAPPED = range(3)
EXPONENTIAL, LOGNORMAL, GAMMA = range(3)


def _record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


SERVER = _record(
    station="i8",
    is_feeder="i8",
    cycle="i8",
    phase="i8",  # what it does when not stopped
    phase_since="i8",
    stop="i8",  # DOWN, SETUP or 0
    due="i8",  # the end of the stop, or else of the cycle
    work_left="i8",
    unit="i8",  # the last station that sent the held unit back, or FIRST_PASS
    state="i8",
    state_since="i8",
    stretch_state="i8",  # as a log would have it: states that took no time are left out
    stretch_since="i8",
    made="i8",
    ticks="5i8",
    next_stop="2i8",  # these four: one entry for failures, one for setups
    mean_gap="2f8",
    mean_stop="2f8",
    stop_stream="2u8",
    repair_cv="f8",  # these two: of failures
    repair_distribution="i8",
    is_logged="i8",  # a feeder logs only where its repairs begin and end
    is_replayed="i8",
    cursor="2i8",  # its place in the script on running time, and in that on the clock
    odometer="i8",  # the log's running time less its own
    spread="i8",  # its row of `Script.spreads`, or NOBODY for a constant cycle
    cycle_stream="u8",
    stock="i8",  # the rest is for feeders
    places="i8",
    starved_ticks="i8",
    longer_than="i8",
    starvations="i8",
    starvation_ticks="i8",
)
STATION = _record(
    first_machine="i8",
    first_feeder="i8",
    end="i8",
    places_before="i8",
    rework_to="i8",
    rework_share="f8",
    qualified_rate="2f8",
    stream="u8",
    started="i8",
    outcomes="(3,2)i8",
)
# Rings in one shared array: queue 2s is the buffer before station s, 2s + 1 its rework queue.
# A blocked machine's unit is already in the next buffer's ring, beyond its last place.
QUEUE = _record(offset="i8", mask="i8", head="i8", length="i8")
CLOCK = _record(
    now="i8",
    index_bits="i8",
    fails_while_waiting="i8",
    shift_ticks="i8",
    shift_end="i8",
    shift_output="i8",
    logged="i8",
)
CHANGE = _record(server="i4", state="i4", tick="i8")
STOP = _record(start="i8", length="i8")
# The loop runs from mark to mark. `shift` is the one that begins after the mark before, or NOBODY.
MARK = _record(tick="i8", shift="i8", good_units="i8")
SERVER_SHIFT = _record(cycle="i8", odometer="i8", cursor="i8", stream="u8")
STATION_SHIFT = _record(qualified_rate="f8", stream="u8")


class Script(NamedTuple):
    """What a replay takes from the logs. Each server's `stops` end with one that starts NEVER."""

    stops: NDArray[np.void]
    servers: NDArray[np.void]  # (shift, server)
    stations: NDArray[np.void]  # (shift, station)
    spreads: NDArray[np.float64]  # (row, 2 ** SPREAD_BITS): equally likely factors on a cycle


NO_SCRIPT = Script(
    np.zeros(0, STOP),
    np.zeros((0, 0), SERVER_SHIFT),
    np.zeros((0, 0), STATION_SHIFT),
    np.zeros((0, 0)),
)

Function = TypeVar("Function", bound=Callable[..., Any])


# The loop allocates nothing, so it does without numba's reference counting (`_nrt`).
_OPTIONS: dict[str, Any] = {"_nrt": False, "nogil": True, "error_model": "numpy"}


def _step(function: Function) -> Function:
    return cast(Function, numba.njit(function, forceinline=True, **_OPTIONS))


def _entry_point(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, numba.njit(function, **_OPTIONS))


@_step
def _uniform(stream: np.uint64) -> tuple[np.uint64, float]:
    """The next state of a SplitMix64 stream (Steele, Lea and Flood), and a number in [0, 1)."""
    stream += np.uint64(0x9E3779B97F4A7C15)
    bits = (stream ^ (stream >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return stream, int(np.int64(bits >> np.uint64(11))) * 2.0**-53


@_step
def _exponential_ticks(server: Any, kind: int, mean: float) -> int:
    server.stop_stream[kind], draw = _uniform(server.stop_stream[kind])
    return int(min(1.0 - mean * math.log(1.0 - draw), float(NEVER)))


@_step
def _normal(stream: np.uint64) -> tuple[np.uint64, float]:
    stream, radius = _uniform(stream)
    stream, angle = _uniform(stream)
    return stream, math.sqrt(-2.0 * math.log(1.0 - radius)) * math.cos(2.0 * math.pi * angle)


@_entry_point
def _repair_factor(stream: np.uint64, distribution: int, cv: float) -> float:
    """A draw whose mean is 1. Gamma is by Marsaglia and Tsang (2000)."""
    if distribution == LOGNORMAL:
        variance = math.log(1.0 + cv * cv)
        return math.exp(math.sqrt(variance) * _normal(stream)[1] - variance / 2.0)
    scale = max(cv * cv, 1e-12)
    mode = 1.0 / scale + 2.0 / 3.0
    stream, shrink = _uniform(stream)
    while True:
        stream, normal = _normal(stream)
        stream, draw = _uniform(stream)
        cube = (1.0 + normal / math.sqrt(9.0 * mode)) ** 3
        if cube > 0 and math.log(1.0 - draw) < normal**2 / 2 + mode * (1 - cube + math.log(cube)):
            return mode * cube * math.pow(shrink, scale) * scale


@_step
def _stop_ticks(server: Any, kind: int) -> int:
    """One number is taken from the stream whatever the distribution, so the gaps stay the same."""
    if kind or server.repair_distribution == EXPONENTIAL:
        return _exponential_ticks(server, kind, server.mean_stop[kind])
    server.stop_stream[0], draw = _uniform(server.stop_stream[0])
    factor = _repair_factor(np.uint64(draw * 2.0**53), server.repair_distribution, server.repair_cv)
    return int(min(1.0 + server.mean_stop[0] * factor, float(NEVER)))


@_step
def _put(queue: Any, units: NDArray[np.int16], unit: int) -> None:
    units[queue.offset + ((queue.head + queue.length) & queue.mask)] = unit
    queue.length += 1


@_step
def _take(queue: Any, units: NDArray[np.int16]) -> int:
    unit: int = units[queue.offset + (queue.head & queue.mask)]
    queue.head += 1
    queue.length -= 1
    return unit


@_step
def _longest_in(phase: int, station: Any, servers: Any) -> int:
    """The machine that has been longest in a phase, stopped or not: a stop halts only the work."""
    found, since = NOBODY, NEVER
    for index in range(station.first_machine, station.first_feeder):
        machine = servers[index]
        if machine.phase == phase and machine.phase_since < since:
            found, since = index, machine.phase_since
    return found


@_step
def _enter(server: Any, phase: int, now: int) -> None:
    if server.phase != phase:
        server.phase, server.phase_since = phase, now


@_step
def _meet_stop(server: Any, clock: Any, now: int) -> None:
    kind = 0 if server.next_stop[0] == now else 1
    # Both are drawn even if the point is ignored, to keep the variants' streams in step.
    length = _stop_ticks(server, kind)
    server.next_stop[kind] = now + _exponential_ticks(server, kind, server.mean_gap[kind])
    if not server.stop and (clock.fails_while_waiting or server.phase == RUNNING):
        server.stop, server.work_left, server.due = DOWN + kind, server.due - now, now + length


@_step
def _meet_logged_stop(server: Any, stops: Any, now: int) -> None:
    kind = 0 if server.next_stop[0] == now else 1
    end = now + stops[server.cursor[kind]].length
    server.cursor[kind] += 1
    if server.stop:
        server.due = max(server.due, end)
    else:
        server.stop, server.work_left, server.due = DOWN + kind, server.due - now, end


@_step
def _await_logged_stops(server: Any, stops: Any, now: int) -> None:
    """Its time must be booked up to now."""
    server.next_stop[0], server.next_stop[1] = NEVER, max(stops[server.cursor[1]].start, now)
    if server.state == RUNNING:
        ran = server.ticks[RUNNING] + server.odometer
        server.next_stop[0] = now + max(stops[server.cursor[0]].start - ran, 0)


@_step
def _cycle(server: Any, spreads: Any) -> int:
    cycle: int = server.cycle
    if server.spread == NOBODY:
        return cycle
    server.cycle_stream, draw = _uniform(server.cycle_stream)
    return max(int(cycle * spreads[server.spread, int(draw * (1 << SPREAD_BITS))]), 1)


@_step
def _inspect(station: Any, position: int, unit: int) -> int:
    reworked = int(unit != FIRST_PASS)
    good, outcome = station.qualified_rate[reworked], PASSED
    if good < 1.0:
        station.stream, draw = _uniform(station.stream)
        if draw >= good:
            has_loop = station.rework_to != NOBODY and unit < position
            sent_back = has_loop and draw < good + (1.0 - good) * station.rework_share
            outcome = SENT_BACK if sent_back else SCRAPPED
    station.outcomes[outcome, reworked] += 1
    return outcome


@_step
def _finish(
    index: int, servers: Any, stations: Any, queues: Any, units: Any, clock: Any, now: int
) -> int:
    """Pass a finished unit or component on, and return the machine that was waiting for it."""
    server = servers[index]
    position = server.station
    station = stations[position]
    server.made += 1
    server.due = NEVER
    taker, is_blocked = NOBODY, False
    if server.is_feeder:
        server.stock += 1
        taker = _longest_in(WAITING_FOR + index, station, servers)
        is_blocked = server.stock > server.places
    else:
        outcome = _inspect(station, position, server.unit)
        if outcome == SENT_BACK:
            _put(queues[2 * station.rework_to + 1], units, position)
            taker = _longest_in(STARVED, stations[station.rework_to], servers)
        elif outcome == PASSED and position + 1 == len(stations):
            clock.shift_output += 1
        elif outcome == PASSED:
            buffer, following = queues[2 * position + 2], stations[position + 1]
            _put(buffer, units, server.unit)
            taker = _longest_in(STARVED, following, servers)
            is_blocked = buffer.length > following.places_before
    _enter(server, BLOCKED if is_blocked else STARVED, now)
    return taker


@_step
def _load(
    server: Any,
    servers: Any,
    stations: Any,
    queues: Any,
    units: Any,
    spreads: Any,
    touched: Any,
    top: int,
    now: int,
) -> int:
    """Take a unit, then each feeder's component in order; servers so unblocked join `touched`."""
    position = server.station
    station = stations[position]
    if not server.is_feeder:
        next_feeder = server.phase - WAITING_FOR
        if server.phase == STARVED:
            next_feeder = station.first_feeder
            buffer, rework = queues[2 * position], queues[2 * position + 1]
            if rework.length:
                server.unit = _take(rework, units)
            elif position == 0:
                server.unit = FIRST_PASS
                station.started += 1
            elif buffer.length:
                if buffer.length > station.places_before:
                    touched[top] = _longest_in(BLOCKED, stations[position - 1], servers)
                    _enter(servers[touched[top]], STARVED, now)
                    top += 1
                server.unit = _take(buffer, units)
            else:
                return top
        for index in range(next_feeder, station.end):
            feeder = servers[index]
            if not feeder.stock:
                _enter(server, WAITING_FOR + index, now)
                return top
            feeder.stock -= 1
            if feeder.phase == BLOCKED:
                feeder.phase = STARVED
                touched[top] = index
                top += 1
    server.phase = RUNNING
    cycle = _cycle(server, spreads)
    if server.stop:
        server.work_left = cycle
    else:
        server.due = now + cycle
    return top


@_step
def _account(index: int, servers: Any, clock: Any, log: Any, now: int) -> None:
    """Book the time since the server's last change, and note the state that it is in now."""
    server = servers[index]
    state, since = server.state, server.state_since
    server.state, server.state_since = server.stop or server.phase, now
    if now == since:
        return
    if state >= WAITING_FOR:
        servers[state - WAITING_FOR].starved_ticks += now - since
        server.ticks[STARVED] += now - since
    else:
        server.ticks[state] += now - since
    if state == server.stretch_state:
        return
    if server.stretch_state >= WAITING_FOR:
        feeder = servers[server.stretch_state - WAITING_FOR]
        if since - server.stretch_since > feeder.longer_than:
            feeder.starvations += 1
            feeder.starvation_ticks += since - server.stretch_since
    before, server.stretch_state, server.stretch_since = server.stretch_state, state, since
    if len(log) and server.is_logged and (not server.is_feeder or DOWN in (before, state)):
        change = log[clock.logged]
        change.server, change.state, change.tick = index, state, since
        clock.logged += 1


@_step
def _schedule(index: int, server: Any, agenda: Any, bits: int) -> None:
    """Update a tournament tree whose keys hold an event's tick above its server's index."""
    tick = min(server.due, server.next_stop[0], server.next_stop[1], NEVER >> bits)
    key, node = np.uint64((tick << bits) | index), np.uint64((1 << bits) + index)
    one = np.uint64(1)
    agenda[node] = key
    while node > one:
        key = min(key, agenda[node ^ one])
        node >>= one
        agenda[node] = key


@_step
def _begin_shift(
    shift: int, servers: Any, stations: Any, agenda: Any, clock: Any, script: Script
) -> None:
    """Fresh streams, and the log's running time, keep the variants of a line in step."""
    for position in range(len(stations)):
        station, given = stations[position], script.stations[shift, position]
        station.qualified_rate[0], station.stream = given.qualified_rate, given.stream
    for index in range(len(servers)):
        server, given = servers[index], script.servers[shift, index]
        if server.is_replayed:
            server.cycle, server.cycle_stream = given.cycle, given.stream
            server.cursor[0], server.odometer = given.cursor, given.odometer - server.ticks[RUNNING]
            _await_logged_stops(server, script.stops, clock.now)
            _schedule(index, server, agenda, clock.index_bits)


@_entry_point
def advance(
    servers: Any,
    stations: Any,
    queues: Any,
    units: NDArray[np.int16],
    agenda: NDArray[np.uint64],
    touched: NDArray[np.int64],
    clocks: Any,
    shifts_by_output: NDArray[np.int64],
    log: Any,
    marks: Any,
    script: Script,
) -> bool:
    """Run up to and including each mark's tick; False if it stopped early to have `log` emptied."""
    clock, stops, spreads = clocks[0], script.stops, script.spreads
    bits, last = clock.index_bits, stations[len(stations) - 1]
    for number in range(len(marks)):
        mark = marks[number]
        until, before = mark.tick, last.outcomes[PASSED, 0] + last.outcomes[PASSED, 1]
        if mark.shift != NOBODY:
            _begin_shift(mark.shift, servers, stations, agenda, clock, script)
        while True:
            first = int(np.int64(agenda[1]))
            now, index = first >> bits, first & ((1 << bits) - 1)
            while clock.shift_end < min(now, until + 1):
                shifts_by_output[clock.shift_output] += 1
                clock.shift_output = 0
                clock.shift_end += clock.shift_ticks
            if len(log) and clock.logged + len(servers) > len(log):
                return False
            if now > until:
                break
            server = servers[index]
            touched[0], top = index, 1
            if server.due != now:
                if server.is_replayed:
                    _meet_logged_stop(server, stops, now)
                else:
                    _meet_stop(server, clock, now)
            elif server.stop:
                server.stop = 0
                server.due = now + server.work_left if server.phase == RUNNING else NEVER
            else:
                taker = _finish(index, servers, stations, queues, units, clock, now)
                if taker != NOBODY:
                    touched[1], top = taker, 2
            while top:
                top -= 1
                index = touched[top]
                server = servers[index]
                if server.phase > BLOCKED:
                    top = _load(
                        server, servers, stations, queues, units, spreads, touched, top, now
                    )
                _account(index, servers, clock, log, now)
                if server.is_replayed:
                    _await_logged_stops(server, stops, now)
                _schedule(index, server, agenda, bits)
        for index in range(len(servers)):
            _account(index, servers, clock, log, until)
        clock.now = until
        mark.good_units = last.outcomes[PASSED, 0] + last.outcomes[PASSED, 1] - before
    return True
