"""A time zone is spelled one way on every system."""

import pytest

from plantkpi.schemas import section
from plantkpi.schemas.plant_file import ConfigError, parse_plant


@pytest.mark.parametrize(
    "zone", ["europe/berlin", "EUROPE/BERLIN", "Europe\\Berlin", "Europe/Berlin.", "Europe/Berlin "]
)
def test_a_spelling_that_only_the_file_system_forgives_is_refused(zone, monkeypatch):
    monkeypatch.setattr(section, "ZoneInfo", lambda name: "found, as on Windows")
    with pytest.raises(ConfigError, match="such as 'Europe/Berlin'"):
        parse_plant(f"[plant]\ntimezone = '{zone}'".encode(), "plant.toml")


@pytest.mark.parametrize("zone", ["UTC", "Etc/GMT+1", "Etc/GMT-1", "US/Eastern", "Asia/Calcutta"])
def test_old_and_fixed_names_are_zones_too(zone):
    plant = parse_plant(f"[plant]\ntimezone = '{zone}'".encode(), "plant.toml")
    assert plant.plant.timezone == zone
