"""A release that corrects a rule raises its RULES_VERSION, and stored data follows by itself."""

import pytest

from plantkpi.flows.warehouse.store import open_warehouse
from plantkpi.transforms import kpis, reading
from support.released_plant import assert_as_released

FILES_READ = "select arg_max(files_read, run_id) from runs"
FIRST_DAY = ("failures", "units_made", "passed")
# What a wrong rule would have left in the warehouse, for each kind of log.
MISREAD = """
    update states_rows set state = (select mode(state) from states_rows);
    update counts_rows set count = count / 2;
    update inspections_rows set passed = passed + 1;
    delete from facts where name = 'sums_basis';
"""
MISSUMMED = """
    update machine_sums set failures = failures + 1;
    update unit_sums set count = count / 2, passed = passed + 1;
"""


def raise_version(rules, monkeypatch):
    monkeypatch.setattr(rules, "RULES_VERSION", rules.RULES_VERSION + 1)


def first_day(plant):
    totals = ", ".join(f"sum({column})" for column in FIRST_DAY)
    return plant.rows(f"select {totals} from station_days where day = '2025-03-17'")[0]


@pytest.mark.parametrize(
    ("rules", "damage"), [(reading, MISREAD), (kpis, MISSUMMED)], ids=["reading", "summing"]
)
def test_a_corrected_rule_reaches_the_published_tables_of_old_days(
    plant, released, monkeypatch, rules, damage
):
    right = first_day(plant)
    with open_warehouse(plant.root / "out" / "warehouse.duckdb") as warehouse:
        warehouse.run(damage)
    (plant.root / "out" / "results.duckdb").unlink()
    wrong = first_day(plant.run())
    assert all(one != other for one, other in zip(wrong, right, strict=True))
    assert plant.value(FILES_READ) == 0

    raise_version(rules, monkeypatch)
    assert_as_released(plant.run(), released)
    assert bool(plant.value(FILES_READ)) == (rules is reading)


def test_a_missing_copy_is_not_blamed_on_plant_toml(plant, released, monkeypatch):
    file = "logs/counter/2025-03-18.csv"
    digest = plant.value(f"select sha256 from files where file = '{file}'")
    (plant.root / "out" / "warehouse.originals" / f"{digest}.zst").unlink()
    raise_version(reading, monkeypatch)
    assert_as_released(plant.run(), released)
    finding = plant.row("from data_quality where topic = 'outdated_rows'")
    assert finding["subject"] == file
    assert "warehouse.originals is missing" in finding["message"]
    assert "plant.toml" not in finding["message"]
