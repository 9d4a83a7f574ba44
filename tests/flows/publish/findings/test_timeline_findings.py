"""One plant of ten days, in which each source goes wrong in its own way and some are sound."""

import pytest

from support.findings import topics_of, warnings_of
from support.plants import PlantUnderTest

DAYS = range(2, 12)
STOPS = 'gaps = "running"'


def rows(machine, *spans, days=DAYS):
    """Each span is "start end state". An end of "-" is none."""
    return [
        f"{machine},2024-04-{day:02} {start},{f'2024-04-{day:02} {end}' * (end != '-')},{state}"
        for day in days
        for start, end, state in map(str.split, spans)
    ]


TWO_STOPS = ("07:00 07:30 down", "12:00 12:30 down")
CHANGES = ("06:00 - running", "07:00 - down", "07:30 - running", "14:00 - idle")
FLAPS = ("06:00 09:00 down", "09:00:02 10:00 down", "10:00 14:00 running")
BUSY = [f"{hour:02}:00 {hour:02}:10 down" for hour in range(6, 14)]
LOGS = {
    "sound": (STOPS, rows("often", *TWO_STOPS) + rows("seldom", TWO_STOPS[0], days=[3, 9])),
    "late": (STOPS, rows("early", *TWO_STOPS) + rows("tardy", TWO_STOPS[0], days=[10])),
    "holed": (STOPS, rows("mute", *TWO_STOPS, days=[2, 3, 4, 10, 11])),
    "cut": (STOPS, rows("cut1", *BUSY)[:-7] + rows("cut2", *BUSY)[:-7]),
    "dated": (f"{STOPS}\nlogged_until = 2024-04-09", rows("dated", *TWO_STOPS)),
    "bad": (STOPS, rows("bad", *TWO_STOPS) + rows("bad", "09:00 10:00 kaput", days=[5])),
    "plc": (
        "",
        [row for name in ("told", "untold", "twice", "planned") for row in rows(name, *CHANGES)]
        + rows("flaps", *FLAPS),
    ),
    "notes": (
        "explains_stops = true",
        rows("told", "07:05 07:35 setup") + rows("told", "11:00 11:20 setup", days=[4]),
    ),
    "sheet": (
        "",
        rows("untold", "07:00 07:30 setup") + rows("planned", "07:20 08:00 planned_stop"),
    ),
    "mes": ("", rows("twice", "06:00 14:00 running")),
}


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    config = (
        '[plant]\nstale_after_days = 0\n[[shifts]]\nname = "a"\nstart = "06:00"\nend = "14:00"\n'
    )
    plant = PlantUnderTest(tmp_path_factory.mktemp("plant"))
    for name, (keys, lines) in LOGS.items():
        config += f'[[sources]]\nkind = "states"\npath = "logs/states/{name}.csv"\n{keys}\n'
        plant.states(*lines, name=f"{name}.csv")
    return warnings_of(plant.configure(config).run())


@pytest.mark.parametrize(
    ("subject", "topic", "words"),
    [
        (
            "logs/states/late.csv",
            "logged_span",
            ["tardy on 2024-04-10", "logged_from = 2024-04-02"],
        ),
        ("logs/states/cut.csv", "logged_span", ["2024-04-11 06:10", "470 working", "last_row"]),
        ("logs/states/dated.csv", "logged_span", ["4 row(s)", "outside"]),
        ("logs/states/bad.csv", "rejected_stops", ["line 22", "counts as running"]),
        ("mute", "silent_days", ["5 working day(s)", "2024-04-05", "2.0 times"]),
        ("flaps", "dropouts", ["10 time(s)", "dropout_seconds"]),
        ("untold", "rival_logs", ["300 minutes", "sheet.csv gives", "explains_stops"]),
        ("twice", "rival_logs", ["300 minutes", "priority"]),
        ("told", "unmatched_rows", ["1 row(s)", "2024-04-04 11:00"]),
    ],
)
def test_the_warning_gives_evidence_and_remedy(found, subject, topic, words):
    assert [word for word in words if word not in found[subject, topic]] == []
    assert topics_of(found, subject) <= {topic, "rejected_rows", "unknown_states"}


@pytest.mark.parametrize(
    "subject",
    ["often", "seldom", "early", "planned", "logs/states/sound.csv", "logs/states/plc.csv"],
)
def test_sound_logs_get_none(found, subject):
    assert not topics_of(found, subject)
