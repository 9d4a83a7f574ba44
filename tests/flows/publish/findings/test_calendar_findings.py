"""Calendars that are not the hours worked, beside lines that keep theirs."""

import pytest

from support.findings import topics_of, warnings_of
from support.plants import PlantUnderTest

# Monday 2 March to Friday 13 March
DAYS = [f"2026-03-{day:02}" for day in (*range(2, 7), *range(9, 14))]
HEAD = "[plant]\nstale_after_days = 0\n"


def shift(name, start, end, *lines, more=""):
    return (
        f'[[shifts]]\nname = "{name}"\nstart = "{start}"\nend = "{end}"\n{more}\n'
        f'days = ["mon", "tue", "wed", "thu", "fri"]\napplies_to = {list(lines)}\n'
    )


def lines(*names):
    return "".join(
        f'[[lines]]\nname = "{name}"\n[[lines.stations]]\nname = "{name}"\nrate_per_hour = 60\n'
        for name in names
    )


def daily(machine, *stretches, days=DAYS):
    return [f"{machine},{d} {a},{d} {b},{state}" for d in days for a, b, state in stretches]


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    plain = ("sound", "overtime", "repaired", "longer", "shorter", "left_on", "dated")
    pausing = ("relieved", "punctual", "coarse", "coarse_and_fast")
    config = (
        HEAD
        + shift("early", "06:00", "14:00", *plain, "mispelt")
        + shift("late", "14:00", "22:00", "sound", "shorter")
        + shift("day", "06:00", "14:00", *pausing, more='breaks = [["10:00", "11:00"]]')
        + shift("night", "22:00", "06:00", "sunday")
        + shift("third", "22:00", "06:00", "monday", more='production_day = "end"')
        + lines(*plain, *pausing, "sunday", "monday", "misspelt")
        + '[[rates]]\nstation = "sond"\ncycle_seconds = 60\n'
    )
    early = ("06:00", "14:00", "running")
    lunch = [
        ("06:00", "10:00", "running"),
        ("10:00", "11:00", "idle"),
        ("11:00", "14:00", "running"),
    ]
    nights = [(f"2026-03-{int(day[-2:]) - 1:02}", day) for day in DAYS]
    plant = PlantUnderTest(tmp_path_factory.mktemp("calendars"), config).states(
        *(row for m in (*plain[:5], "dated", "misspelt", *pausing[2:]) for row in daily(m, early)),
        *(row for m in ("sound", "longer") for row in daily(m, ("14:00", "22:00", "running"))),
        *daily("shorter", ("14:00", "22:00", "idle")),
        *daily("sound", ("22:00", "22:10", "running")),
        "overtime,2026-03-07 06:00,2026-03-07 12:00,running",
        "repaired,2026-03-07 08:00,2026-03-07 10:00,down",
        "left_on,2026-03-02 06:00,,running",
        "left_on,2026-03-06 13:00,,down",
        "left_on,2026-03-09 07:00,,running",
        *daily("punctual", *lunch),
        *daily("relieved", *lunch, days=DAYS[2:]),
        *daily("relieved", early, days=DAYS[:2]),
        *(f"{m},{a} 22:00,{b} 06:00,running" for m in ("sunday", "monday") for a, b in nights),
    )
    plant.write(
        "counts/stamped.csv",
        "machine,time,count",
        *(
            f"{m},{day} 13:00,{n}"
            for m, n in (("coarse", 400), ("coarse_and_fast", 460))
            for day in DAYS
        ),
    )
    plant.write(
        "counts/dated.csv",
        "machine,date,shift,count",
        *(f"dated,{day},early,400" for day in (*DAYS, "2026-03-07")),
        *(f"monday,{day},third,400" for day in DAYS),
    )
    return warnings_of(plant.run())


@pytest.mark.parametrize(
    ("subject", "topic", "advice"),
    [
        (
            "overtime",
            "work_outside_shifts",
            'end = "12:00", applies_to = ["overtime"], dates = [2026-03-07]',
        ),
        ("repaired", "work_outside_shifts", "down for 120"),
        (
            "longer",
            "work_outside_shifts",
            'start = "14:00", end = "22:00", applies_to = ["longer"], days',
        ),
        ("sunday", "work_outside_shifts", 'production_day = "end"'),
        ("shorter", "idle_shift", 'applies_to = ["sound"]'),
        ("relieved", "work_in_breaks", "2 of its last 10 fixed breaks (120 minutes"),
        ("coarse_and_fast", "work_in_breaks", "break_minutes = 60"),
        ("coarse_and_fast", "oee_over_100", "break_minutes = 60"),
        ("mispelt", "unknown_applies_to", "Did you mean 'misspelt'?"),
        ("misspelt", "no_shifts", "applies_to"),
        ("sond", "unknown_rate_station", "Did you mean 'sound'?"),
        ("dated", "shift_not_worked", "dates = [2026-03-07]"),
    ],
)
def test_a_calendar_that_is_not_kept_is_named(found, subject, topic, advice):
    assert advice in found[subject, topic]


@pytest.mark.parametrize("line", ["sound", "punctual", "coarse", "monday"])
def test_a_line_that_keeps_its_calendar_has_no_warning(found, line):
    assert topics_of(found, line) == set()


def test_a_state_that_merely_lasts_through_the_night_is_no_work(found):
    assert "work_outside_shifts" not in topics_of(found, "left_on")


def test_a_roster_that_ends_before_the_logs(tmp_path):
    sources = "".join(
        f'[[sources]]\nkind = "{kind}"\npath = "logs/{kind}/*"\n' for kind in ("states", "shifts")
    )
    plant = PlantUnderTest(tmp_path, HEAD + sources).states(
        *daily("mill", ("06:00", "14:00", "running"))
    )
    roster = [f"{day} 06:00,{day} 14:00,mill" for day in DAYS]
    plant.write("shifts/r.csv", "start,end,applies_to", *roster[:6], roster[0] + "s")
    found = warnings_of(plant.run())
    ended = found["logs/shifts/r.csv", "roster_ends"]
    assert "ends on 2026-03-09, but the logs go on until 2026-03-13" in ended
    assert "in the roster has 'mills'" in found["mills", "unknown_applies_to"]
    plant.write("shifts/r.csv", "start,end,applies_to", *roster)
    assert warnings_of(plant.run()) == {}
