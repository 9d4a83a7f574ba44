import random
import zoneinfo
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from plantkpi.transforms.kpis.dimensions import with_wall_clock
from plantkpi.transforms.zones import from_wall_clock, to_wall_clock, zone_named
from support.reading import column, reader

EPOCH = datetime(1970, 1, 1)
MICROSECOND = timedelta(microseconds=1)
# Rules changed in 2026; half an hour of summer time; a skipped day; changes at midnight.
ZONES = (
    "America/Vancouver",
    "America/Edmonton",
    "Africa/Casablanca",
    "Australia/Lord_Howe",
    "Pacific/Apia",
    "America/Havana",
    "Europe/Dublin",
    "UTC",
)


def times():
    rng = random.Random(1)
    half_hours = [
        datetime(year, 1, 1) + timedelta(minutes=30 * step)
        for year in (2011, 2026)
        for step in range(366 * 48)
    ]
    far = [datetime(rng.randrange(1000, 9999), rng.randint(1, 12), 9) for _ in range(20)]
    return [*half_hours, *far, datetime(9999, 12, 30)]


@pytest.mark.parametrize("name", ZONES)
def test_wall_clock_against_zoneinfo(name):
    zone, instants = zone_named(name), [time.replace(tzinfo=UTC) for time in times()]
    expected = [instant.astimezone(zone).replace(tzinfo=None) for instant in instants]
    assert to_wall_clock(pl.Series([None, *instants]), zone).to_list() == [None, *expected]


@pytest.mark.parametrize("name", ZONES)
def test_instants_against_zoneinfo(name):
    zone, walls = zone_named(name), times()

    def expected(wall):
        first, second = (zone.utcoffset(wall.replace(fold=fold)) for fold in (0, 1))
        is_skipped = first < second and zone.utcoffset((wall - MICROSECOND).replace(fold=1)) > first
        instant = None if is_skipped else (wall - first - EPOCH) // MICROSECOND
        return instant, (first - second) // MICROSECOND if first > second else None

    found = from_wall_clock(pl.Series([None, *walls]).to_physical(), zone)
    assert list(zip(*found, strict=True)) == [(None, None), *map(expected, walls)]


@pytest.mark.parametrize(("release", "hours"), [("2999a", 9), ("2001c", 1), (None, 1)])
def test_the_newer_of_the_system_and_the_package_gives_the_rules(tmp_path, release, hours):
    (tmp_path / "Europe").mkdir()
    (tmp_path / "Europe/Berlin").write_bytes((files("tzdata") / "zoneinfo/Asia/Tokyo").read_bytes())
    if release:
        (tmp_path / "tzdata.zi").write_text(f"# version {release}\n")
    before = zoneinfo.TZPATH
    zoneinfo.reset_tzpath([tmp_path])
    try:
        zone = zone_named.__wrapped__("Europe/Berlin")
    finally:
        zoneinfo.reset_tzpath(before)
    assert isinstance(zone, ZoneInfo)
    assert zone.utcoffset(datetime(2026, 1, 1)) == timedelta(hours=hours)


def test_vancouver_stays_seven_hours_behind_in_the_winter_of_2026(tmp_path):
    log = "machine,start,end,state\nM1,2026-11-20 13:00,2026-11-20 13:30,down\n"
    reading = reader(tmp_path)(log, zone="America/Vancouver")
    assert column(reading, "start") == ["2026-11-20 20:00"]
    rows = reading.rows.select(start_time="start", end_time="end")
    local = with_wall_clock(rows, "America/Vancouver").select("local_start", "local_end")
    assert local.row(0) == (datetime(2026, 11, 20, 13), datetime(2026, 11, 20, 13, 30))
