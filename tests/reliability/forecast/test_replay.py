from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from plantkpi.reliability.forecast.chance import Chance, chance_in, share_interval
from plantkpi.reliability.forecast.fit import fit
from plantkpi.reliability.forecast.history import (
    Cause,
    History,
    LastingChange,
    MachineHistory,
    StationHistory,
    Stops,
    Work,
)
from plantkpi.reliability.forecast.outcomes import PARTS, Outcomes, Shifts
from plantkpi.reliability.forecast.replay import Replay
from plantkpi.reliability.forecast.servers import Change
from plantkpi.reliability.simulation import Line
from support.simulated_lines import station

DAYS = 10
NONE = np.zeros(DAYS)


def shifts(good=np.nan, count=DAYS):
    hours = np.full(count, 8.0)
    return Shifts(np.arange(count), np.full(count, "early"), hours, hours, np.zeros(count) + good)


def logged(name, stops=(), speed=60, running=None):
    """A station of one machine. A stop is (start, hours) in planned hours, with one shift a day."""
    start, hours = np.array(stops, float).reshape(-1, 2).T
    if running is None:
        running = 8 - np.bincount((start // 8).astype(int), hours, DAYS)
    work = Work(running * speed, running, NONE + 60, NONE + 60)
    own = Stops(start, hours, np.zeros(len(start), int), np.zeros(len(start), bool))
    return StationHistory((MachineHistory(name, own, running, work),), True, NONE, NONE)


def history(good=np.nan, changes=(), **stations):
    marks = 8 * (np.arange(DAYS)[:, None] + np.arange(PARTS + 1) / PARTS)
    causes = (Cause("down", is_failure=True),)
    return History(shifts(good), marks, causes, stations, {}, changes=changes)


def line(*names, buffer=0, clock="time"):
    return Line(tuple(station(name, 60, buffer_after=buffer) for name in names), clock)


def made(replay, **change):
    return replay.run(4, Change(**change)).totals.mean(axis=0)


def daily(hour, hours, days=range(DAYS)):
    return [(8 * day + hour, hours) for day in days]


def test_one_machine_makes_its_running_time_at_its_counted_speed():
    saw = logged("saw", [(1, 2), (15, 3)], speed=45, running=np.array([6, 7, 6, *[8] * 7]))
    assert made(Replay(line("saw"), history(saw=saw))) == pytest.approx(
        45 * np.array([6, 7, 6, *[8] * 7]), abs=1
    )


@pytest.mark.parametrize(("second_stops_at", "hours_lost"), [(2, 1), (2.5, 1.5), (5, 2)])
def test_stops_at_the_same_time_cost_once(second_stops_at, hours_lost):
    logs = history(a=logged("a", daily(2, 1)), b=logged("b", daily(second_stops_at, 1)))
    assert made(Replay(line("a", "b"), logs)) == pytest.approx(60 * (8 - hours_lost), abs=2)


def test_a_buffer_bridges_a_stop_as_far_as_it_reaches():
    logs = history(a=logged("a", daily(2, 0.5), speed=120), b=logged("b"))
    assert made(Replay(line("a", "b", buffer=20), logs)) == pytest.approx(480 - 30 + 20, abs=2)
    assert made(Replay(line("a", "b", buffer=40), logs)) == pytest.approx(480, abs=1)


@pytest.mark.parametrize(
    ("change", "units"),
    [
        ({"lengths": {"saw": {0: 0.5}}}, 420),
        ({"frequency": {"saw": 0.0}}, 480),
        ({"line": Line((station("saw", 66),))}, 396),
        ({"line": Line((station("saw", 60, machines=2),))}, 720),
    ],
)
def test_a_change_acts_on_the_logged_stops_and_speeds(change, units):
    replay = Replay(line("saw"), history(saw=logged("saw", daily(3, 2))))
    assert made(replay, **change) == pytest.approx(units, abs=1)


def test_on_the_operation_clock_a_machine_that_runs_less_fails_less():
    stops = [(hour + 0.4, 0.2) for hour in range(8 * DAYS)]
    logs = history(a=logged("a", speed=600), b=logged("b", stops))
    faster = replace(line("a", "b"), stations=(station("a", 60), station("b", 6000)))
    # With b a hundred times faster, a sets the pace, and b runs for a tenth of the time.
    by_clock = {
        clock: made(Replay(line("a", "b", clock=clock), logs), line=faster).mean() / 600
        for clock in ("time", "operation")
    }
    assert by_clock["time"] == pytest.approx(6.4, abs=0.05)
    assert by_clock["operation"] == pytest.approx(8 / (1 + 0.1 * 0.2 / 0.8), abs=0.05)


def test_a_machine_that_changed_is_replayed_as_it_is_now_and_the_others_as_they_were():
    a = logged("a", daily(1, 3, range(6)) + daily(1, 1, range(6, DAYS)))
    b = logged("b", daily(5, 2, [0]))
    logs = history(a=a, b=b, changes=(LastingChange("a", "a", "stops", 6),))
    assert made(Replay(line("a", "b"), logs)) == pytest.approx([300, *[420] * 9], abs=2)


def test_lots_give_what_single_units_do():
    logs = history(a=logged("a", daily(2, 0.5), speed=1200), b=logged("b", speed=600))
    single, lots = (made(Replay(line("a", "b", buffer=199), logs, lot=lot)) for lot in (1, 10))
    assert single == pytest.approx(4800 - 300 + 200, abs=3)
    assert lots == pytest.approx(single, abs=15)


def test_where_no_waits_are_logged_the_rates_say_which_station_is_the_slower():
    # Both count 54 an hour, as the faster one waits. Rated for 90, it gains nothing from speed.
    slow = replace(logged("b", speed=54), logs_waits=False)
    (machine,) = slow.machines
    rated = replace(machine.work, rated_per_hour=NONE + 90, usual_per_hour=NONE + 90)
    fast = replace(slow, machines=(replace(machine, name="a", work=rated),))

    def rates(a, b):
        return Line((station("a", a, buffer_after=2), station("b", b)), "time")

    replay = fit(rates(90, 60), history(good=8 * 54, a=fast, b=slow), 1e5).replay
    assert made(replay, line=rates(99, 60)).mean() == pytest.approx(8 * 54, rel=0.005)
    assert made(replay, line=rates(90, 66)).mean() == pytest.approx(1.1 * 8 * 54, rel=0.005)


def test_a_model_that_cannot_make_what_was_logged_says_by_how_much():
    logs = history(good=400, a=logged("a"), b=logged("b"))
    fitted = fit(line("a", "b"), logs, 1e5)
    assert fitted.excess_output() == pytest.approx(480 / 400 - 1, abs=0.005)
    assert fitted.forecast().per_hour().value == pytest.approx(50)


@pytest.mark.parametrize("alike", [0, 0.5])
def test_the_interval_of_a_mean_holds_it_nine_times_in_ten(alike):
    days = lfilter([1], [1, -alike], np.random.default_rng(1).normal(size=(1000, 90)))
    held = [abs(d.mean()) <= chance_in((d - d.mean()) / len(d)).margin() for d in days]
    assert np.mean(held) == pytest.approx(0.9, abs=0.035)


def test_a_share_of_independent_shifts_has_wilsons_interval():
    found = share_interval(0.8, Chance((0.8 * 0.2 / 200) ** 0.5, 1e6), 200)
    wanted = stats.binomtest(160, 200).proportion_ci(0.9, "wilson")
    assert found[1:] == pytest.approx(wanted, abs=1e-5)


def test_shifts_that_all_met_the_demand_leave_room_for_doubt():
    always = Outcomes(shifts(count=20), np.full((1, 20, PARTS), 10.0)).share_meeting(10)
    assert always.value == 1
    assert always.low == pytest.approx(20 / (20 + stats.t.ppf(0.95, 19) ** 2))
