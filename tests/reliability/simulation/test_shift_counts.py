import pytest

from plantkpi.reliability.simulation import Effort, Feeder, Line, Machine, Station, simulate

RARELY_UP = (Machine("pack", mtbf_minutes=600, mttr_minutes=1200),)
LINES = {
    "behind a station": (
        Station("cut", 10, (Machine("saw"),), buffer_after=255),
        Station("pack", 1e12, RARELY_UP),
    ),
    "behind a feeder": (
        Station("pack", 1e12, RARELY_UP, feeders=(Feeder("lids", 10, buffer=255),)),
    ),
}


@pytest.mark.parametrize("name", LINES)
def test_a_shift_in_which_an_instant_station_empties_a_full_buffer_is_counted(name):
    performance = simulate(Line(LINES[name]), Effort(hours=8000), shift_hours=1)
    assert performance.shifts == 8000
    # The buffer, the unit that waited for a place in it, and at most an hour's making.
    assert 256 <= performance.demand_met_in(1 / 8000) <= 268
