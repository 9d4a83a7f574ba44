"""The causes of a line's waits, found one minute at a time: the reference for the tracing."""

from collections import Counter

AWAY = ("planned_stop", "(not scheduled)", None)
NO_DATA = ("no_data", None, None)


def minute_losses(line, delays, pacing):
    """Minutes of station `pacing` by (minute, station, state, reason).

    `line` has, for each station and machine, a (state, reason, feeder) for each minute.
    """
    losses = Counter()
    for machine in line[pacing]:
        for minute, (state, reason, feeder) in enumerate(machine):
            if state in ("down", "setup", "idle") or feeder:
                losses[minute, pacing, state, feeder or reason] += 1
    upstream = [(place, delays[place - 1]) for place in range(pacing + 1)]
    downstream = [(place, delays[place]) for place in range(len(line) - 1, pacing - 1, -1)]
    for wait, places in (("starved", upstream), ("blocked", downstream)):
        shown = [None] * len(line[0][0])
        for place, delay in places:
            views = [list(_view(place, machine, wait, shown, delay)) for machine in line[place]]
            shown = [min(each, key=lambda view: view[0])[1] for each in zip(*views, strict=True)]
        for view in views:
            losses.update((minute, *cause) for minute, (rank, cause) in enumerate(view) if not rank)
    return losses


def _view(place, machine, wait, shown, delay):
    """For each minute, how much the machine has to say, and the cause that it gives."""
    order = [wait, "down", "setup", "unfed", "running", "idle", "no_data", "planned_stop", "away"]
    stop, length, since, waited = None, 0, 0, 0
    for cause, minute in zip(shown, machine, strict=True):
        state, reason, feeder = minute
        kind = "away" if minute == AWAY else "unfed" if feeder else state
        kind = kind if kind in order else "running"
        may_wait = kind in (wait, "no_data")
        if cause:
            length = length + 1 if cause == stop and not since else 1
            stop, since, waited = cause, 0, 0
        else:
            since, waited = since + 1, waited + may_wait
            if stop and stop[1] != "planned_stop" and since <= delay and waited <= length:
                cause = stop
        own = None if kind in ("running", "no_data") else (place, state, feeder or reason)
        yield order.index(kind), cause if may_wait and cause else own
