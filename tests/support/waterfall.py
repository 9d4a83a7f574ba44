"""What must add up in the published tables of any plant."""

import pytest

PARTS = ("down", "setup", "blocked", "starved", "idle", "speed_loss", "quality_loss", "productive")
ROLL_UPS = ("shifts", "days", "weeks", "months", "summary")
UNIT_SUMS = ("units_made", "ideal_minutes", "passed", "failed")


def assert_waterfall_adds_up(plant, where="true"):
    parts = " + ".join(f"{part}_minutes" for part in PARTS)
    for period in ROLL_UPS:
        rows = plant.rows(
            f"select station, planned_minutes, {parts}, productive_minutes, oee "
            f"from station_{period} where oee is not null and {where}"
        )
        assert rows
        for station, planned, total, productive, oee in rows:
            assert total == pytest.approx(planned), (period, station)
            assert productive == pytest.approx(oee * planned), (period, station)


def assert_sums_to_station_days(plant, table, columns=UNIT_SUMS):
    for column in columns:
        query = f"select (station, day)::text, sum({column}) from {{}} group by all"
        days, parts = (dict(plant.rows(query.format(each))) for each in ("station_days", table))
        known = {key: total for key, total in days.items() if total is not None}
        assert known
        found = {key: parts.get(key) or 0 for key in known}
        assert found == pytest.approx(known, abs=1e-4), column
