"""A naive reference for several logs of one machine, tick by tick. It gives a state for each."""

from dataclasses import dataclass, field, replace
from itertools import groupby

from .minute_count import PRECEDENCE


@dataclass
class Log:
    """A source. `files` holds each one's `Row`s, in order of arrival. `span` is that of `gaps`."""

    files: dict = field(default_factory=dict)
    priority: int = 0
    silence: int | None = None
    gaps: str | None = None
    span: range = range(0)
    newest_file_wins: bool = False

    def rows(self, machine):
        return [row for rows in self.files.values() for row in rows if row.machine == machine]

    def standing(self, machine):
        if not self.newest_file_wins:
            return self.rows(machine)
        kept = []
        for rows in sorted(self.files.values(), key=lambda rows: max(map(_last_instant, rows))):
            if own := [row for row in rows if row.machine == machine]:
                cutoff = min(*(row.start for row in own), *map(_until, rows))
                kept = [
                    replace(row, end=row.end and min(row.end, cutoff))
                    for row in kept
                    if row.start < cutoff
                ] + own
        return kept


def _until(row):
    return row.start if row.end is None else row.end


def _last_instant(row):
    return max(row.start, _until(row) - 0.5)


def _horizon(log, others, machine):
    last = max(row.start for row in log.rows(machine))
    newest = max(_until(row) for rows in log.files.values() for row in rows)
    if log.gaps and log.silence:
        newest = max(newest, last + log.silence)
    full = [o for o in others if o.gaps or any(r.state == "running" for r in o.standing(machine))]
    return min(
        (r.start for o in full for r in o.standing(machine) if r.start > last), default=newest
    )


def states(logs, machine, ticks):
    found = ["no_data"] * ticks
    for priority in sorted({log.priority for log in logs}):
        peers = [log for log in logs if log.priority == priority and log.rows(machine)]
        said, filled = {}, {}
        for log in peers:
            rows = log.standing(machine)
            horizon = _horizon(log, [other for other in peers if other is not log], machine)
            for row in rows:
                end = row.end
                if end is None:
                    end = min((r.start for r in rows if r.start > row.start), default=horizon)
                    end = min(end, row.start + log.silence) if log.silence else end
                for tick in range(row.start, end):
                    said[tick] = min(row.state, said.get(tick, "no_data"), key=PRECEDENCE.index)
            filled |= dict.fromkeys(log.span, log.gaps)
        for tick, state in (filled | said).items():
            if state != "no_data":
                found[tick] = state
    return found


def stretches(states):
    found, start = [], 0
    for state, ticks in groupby(states):
        found.append((start, start := start + len(list(ticks)), state))
    return found


def bridged(states, dropout):
    states, runs = list(states), stretches(states)
    for before, (start, end, state), after in zip(runs, runs[1:], runs[2:], strict=False):
        if state == "no_data" and end - start < dropout and before[2] == after[2]:
            states[start:end] = [before[2]] * (end - start)
    return states


def explained(states, notes, tolerance, longest):
    states, skipped = list(states), ("running", "no_data")
    stops = [(start, end) for start, end, state in stretches(states) if state not in skipped]
    notes = {
        (n.start, PRECEDENCE.index(n.state), _until(n)) for n in notes if n.state not in skipped
    }
    notes = [(start, end, PRECEDENCE[state]) for start, state, end in sorted(notes)]

    def overlap(note, stop):
        return min(note[1], stop[1]) - max(note[0], stop[0])

    def misfit(note, stop):
        return abs(note[0] - stop[0]) + abs(note[1] - stop[1])

    def within(note, stop):
        return stop[0] <= note[0] < stop[1] and note[1] <= stop[1]

    def is_long(stop):
        return stop[1] - stop[0] > longest

    def is_better(note, stop):
        told, length = note[1] - note[0], stop[1] - stop[0]
        is_alike = 2 * abs(told - length) <= max(told, length)
        return note not in best or (is_alike and misfit(note, stop) < misfit(note, best[note]))

    best = {}
    for note in notes:
        if met := [stop for stop in stops if overlap(note, stop) > 0 or within(note, stop)]:
            best[note] = max(met, key=lambda stop: overlap(note, stop))
    covered = {(n, s) for n in notes for s in stops if 2 * overlap(n, s) > s[1] - s[0]}
    settled = covered | {
        (note, stop)
        for note, stop in best.items()
        if within(note, stop)
        or is_long(stop)
        or note == max((n for n in best if best[n] == stop), key=lambda n: overlap(n, stop))
    }
    taken = {each for pair in settled for each in pair}
    wishes = {}
    for note in (note for note in notes if note not in taken):
        free = [s for s in stops if s not in taken and not is_long(s)]
        if near := [s for s in free if overlap(note, s) >= -tolerance and is_better(note, s)]:
            wishes.setdefault(min(near, key=lambda stop: misfit(note, stop)), []).append(note)
    best |= {min(rivals, key=lambda n: misfit(n, stop)): stop for stop, rivals in wishes.items()}

    for stop in stops:
        own = [note for note in notes if best.get(note) == stop or (note, stop) in covered]
        for tick in range(*stop) if own else ():
            if covering := [note for note in own if note[0] <= tick < note[1]]:
                states[tick] = min(covering, key=lambda note: note[1] - note[0])[2]
            elif not is_long(stop):
                ended = [note for note in own if note[1] <= tick]
                states[tick] = max(ended, key=lambda note: note[1], default=own[0])[2]
    return states
