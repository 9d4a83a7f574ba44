"""Machines that run all shift at 100 an hour, of whose units only failed ones are logged."""

from support.plants import PlantUnderTest

CONFIG = """
plant = { timezone = "UTC" }
shifts = [{ name = "day", start = "06:00", end = "14:00" }]

[[lines]]
name = "scrap"
stations = [{ name = "saw", rate_per_hour = 100 }]

[[lines]]
name = "none pass"
stations = [
  { name = "cut", rate_per_hour = 100, buffer_after = 1 },
  { name = "pack", rate_per_hour = 100 },
]
"""
DAYS = [f"2026-03-0{day}" for day in range(2, 8)]


def test_the_replay_ends_and_takes_no_scrap_log_for_the_yield(tmp_path):
    plant = PlantUnderTest(tmp_path, CONFIG)
    plant.states(
        *(f"{m},{d} 06:00,{d} 14:00,running" for m in ("saw", "cut", "pack") for d in DAYS)
    )
    plant.write("counts/a.csv", "machine,time,count", *(f"pack,{d} 13:00,800" for d in DAYS))
    plant.write("inspections/a.csv", "machine,time,failed", *(f"saw,{d} 09:00,9" for d in DAYS))
    rejects = (f"cut,{d} 09:00,0,9" for d in DAYS)
    plant.write("inspections/b.csv", "machine,time,passed,failed", *rejects).run()
    assert plant.rows("select basis, round(good_per_hour) from line_forecasts order by line") == [
        ("past_output", 100),
        ("replay", 100),
    ]
