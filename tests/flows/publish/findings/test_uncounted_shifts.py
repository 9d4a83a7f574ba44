from support.plants import PlantUnderTest

CONFIG = """
shifts = [
    { name = "early", start = "06:00", end = "14:00" },
    { name = "late", start = "14:00", end = "22:00" },
]
[plant]
stale_after_days = 0
"""
DAYS = [f"2026-03-{day:02}" for day in range(2, 8)]


def test_a_shift_that_ran_without_a_count_is_named_unless_that_is_logged_or_usual(tmp_path):
    every = {f"{day} {hour}": 400 for day in DAYS for hour in ("09:00", "17:00")}
    hole, newest = "2026-03-04 17:00", "2026-03-07 17:00"
    counts = {
        "holed": {time: n for time, n in every.items() if time != hole},
        "zero": every | {hole: 0},
        "not yet": {time: n for time, n in every.items() if time != newest},
        "daily": {f"{day} 17:00": 800 for day in DAYS},
        "slow": {time: 1 for time in every if time != hole},
    }
    plant = PlantUnderTest(tmp_path, CONFIG)
    plant.states(*(f"{m},{day} 06:00,{day} 22:00,running" for m in counts for day in DAYS))
    rows = (f"{m},{time},{n}" for m, own in counts.items() for time, n in own.items())
    plant.write("counts/a.csv", "machine,time,count", *rows)
    said = plant.run().rows("select subject, value from data_quality where topic = 'missing_units'")
    assert said == [("holed", 1)]
