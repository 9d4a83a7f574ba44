"""Night after night, the extracts hold what the server holds and what it has purged."""

import random
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

from plantkpi.flows.ingest.database import extracts, fetching
from plantkpi.flows.ingest.database.addresses import Database
from plantkpi.flows.ingest.database.changes import find_changes
from plantkpi.flows.ingest.database.fetching import Fetcher
from plantkpi.schemas.sources import Source
from plantkpi.transforms.reading import RefusedFile

DAY_0 = datetime(2025, 3, 1)
only_sqlite = pytest.mark.parametrize("mes", ["sqlite"], indirect=True)


def at(day, hour=8):
    return DAY_0 + timedelta(days=day, hours=hour)


class Nights:
    def __init__(self, mes, folder, *, has_id=False, **keys):
        self.mes, self.folder, self.stored = mes, folder, {}
        columns = {"start": "began", "end": "ended"} | ({"id": "n"} if has_id else {})
        keys = {"query": "select * from stops", "lookback_days": 3, **mes.place, **keys}
        self.source = Source(kind="states", columns=columns, constants={"state": "down"}, **keys)
        time = mes.timestamp
        mes.run(
            f"create table stops (n integer, machine text, began {time}, ended {time}, "
            f"changed {time})"
        )

    def add(self, *rows):
        cells = (", ".join("null" if c is None else f"'{c}'" for c in row) for row in rows)
        self.mes.run(f"insert into stops values ({'), ('.join(cells)})")

    def add_days(self, days):
        self.add(*((day, "saw", at(day), at(day, 9), at(day, 9)) for day in days))

    def fetch(self, *statements):
        self.mes.run(*statements)
        scratch = Path(tempfile.mkdtemp(dir=self.folder))
        database = Database("mes", self.mes.path, self.source.url_env)
        fetcher, stored = Fetcher(database, self.source, scratch), list(self.stored.values())
        changes = find_changes(fetcher, stored, datetime.now(UTC), is_whole=False)
        self.fetched = sum(pl.read_parquet(each).height for each in changes.batches)
        self.written = extracts.write_extracts(changes, stored, scratch)
        self.stored |= self.written
        return sorted(row[0] for row in self.rows())

    def rows(self):
        return [
            tuple(datetime.fromisoformat(c) if isinstance(c, str) and ":" in c else c for c in row)
            for file in self.stored.values()
            for row in pl.read_parquet(file).rows()
        ]


@pytest.mark.parametrize(
    ("mes", "since", "has_id"),
    [
        *(("sqlite", s, i) for s in (None, "began", "changed", "n") for i in (False, True)),
        ("duckdb", "changed", True),
        ("postgresql", "began", False),
        ("mariadb", "changed", False),
    ],
    indirect=["mes"],
)
def test_random_nights(mes, since, has_id, tmp_path, monkeypatch):
    monkeypatch.setattr(extracts, "EXTRACT_ROWS", 20)
    monkeypatch.setattr(fetching, "BATCH_CELLS", 100)
    nights, chance, truth = Nights(mes, tmp_path, has_id=has_id, since=since), random.Random(1), {}
    for day in range(12):
        recent = [n for n, row in truth.items() if row[2] >= at(day - 2, 0) and n > 3]
        for n in chance.sample(recent, min(3, len(recent))):
            _, machine, began, *_ = truth.pop(n)
            mes.run(f"delete from stops where n = {n}")
            if chance.random() < 0.6:
                began += timedelta(minutes=chance.choice([0, 5]))
                truth[n] = (n, machine, began, began + timedelta(minutes=7), at(day, 1))
                nights.add(truth[n])
        for hour in range(2, 8):
            n, ended = 10 * day + hour, chance.choice([None, at(day, hour + 0.5)])
            truth[n] = (n, chance.choice("AB"), at(day, hour), ended, at(day, hour + 0.5))
            nights.add(truth[n])
        nights.fetch(f"delete from stops where began < '{at(day - 7, 4)}'")
        assert sorted(nights.rows()) == sorted(truth.values()), day
    nights.fetch()
    assert nights.written == {}
    assert len(nights.stored) > 2


@only_sqlite
@pytest.mark.parametrize("since", [None, "began", "changed"])
class TestPurges:
    @pytest.fixture
    def nights(self, mes, tmp_path, since):
        nights = Nights(mes, tmp_path, since=since)
        nights.add_days(range(10))
        nights.fetch()
        return nights

    def test_a_purge_into_the_lookback_and_an_emptied_table_lose_nothing(self, nights):
        assert nights.fetch("delete from stops where n < 9") == [*range(10)]
        assert nights.fetch("delete from stops") == [*range(10)]
        nights.add_days([10])
        assert nights.fetch() == [*range(11)]

    def test_a_row_that_a_purge_leaves_behind_does_not_make_it_a_deletion(self, nights):
        assert nights.fetch("delete from stops where n between 1 and 5") == [*range(10)]

    def test_the_first_and_the_last_row_of_the_lookback_can_be_deleted(self, nights):
        assert nights.fetch("delete from stops where n in (6, 9)") == [0, 1, 2, 3, 4, 5, 7, 8]

    def test_equal_rows_are_separate(self, nights):
        nights.add_days([9])
        assert nights.fetch()[-3:] == [8, 9, 9]
        assert nights.fetch("delete from stops where rowid = 11")[-2:] == [8, 9]

    def test_a_mistyped_year_does_not_hide_later_rows(self, nights):
        nights.add_days([20_000])
        nights.fetch()
        nights.add_days([10])
        assert nights.fetch() == [*range(11), 20_000]


@only_sqlite
@pytest.mark.parametrize(
    ("since", "has_id"), [("changed", True), ("changed", False), ("began", False), (None, False)]
)
def test_a_stop_that_began_long_before_the_lookback_is_closed(mes, tmp_path, since, has_id):
    nights = Nights(mes, tmp_path, since=since, has_id=has_id)
    nights.add((0, "saw", at(0), None, at(0)))
    nights.add_days(range(1, 10))
    nights.fetch()
    closing = f"update stops set ended = '{at(10)}', changed = '{at(10)}' where n = 0"
    assert nights.fetch(closing) == [*range(10)]
    assert min(nights.rows()) == (0, "saw", at(0), at(10), at(10))


@only_sqlite
def test_the_oldest_row_can_be_moved(mes, tmp_path):
    nights = Nights(mes, tmp_path)
    nights.add_days(range(3))
    nights.fetch()
    assert nights.fetch(f"update stops set began = '{at(0, 8.5)}' where n = 0") == [0, 1, 2]


@only_sqlite
def test_an_old_row_that_was_edited_lately_stays_when_it_is_purged(mes, tmp_path):
    nights = Nights(mes, tmp_path, since="changed", has_id=True)
    nights.add_days(range(10))
    nights.fetch(f"update stops set changed = '{at(9)}' where n = 0")
    assert nights.fetch("delete from stops where n < 2") == [*range(10)]


@only_sqlite
def test_of_a_rows_versions_the_last_changed_stands(mes, tmp_path):
    nights = Nights(mes, tmp_path, since="changed", has_id=True)
    nights.add((1, "saw", at(0), at(1), at(1)), (1, "saw", at(0), None, at(0)))
    nights.fetch()
    assert nights.rows() == [(1, "saw", at(0), at(1), at(1))]


@only_sqlite
@pytest.mark.parametrize(("rule", "left"), [("replaces_all", [1, 3]), ("adds", [0, 1, 2, 3])])
def test_changed_file_says_what_a_missing_row_means(mes, tmp_path, rule, left):
    nights = Nights(mes, tmp_path, changed_file=rule)
    nights.add_days(range(4))
    nights.fetch()
    assert nights.fetch("delete from stops where n in (0, 2)") == left


@only_sqlite
def test_an_emptied_table_does_not_replace_all(mes, tmp_path):
    nights = Nights(mes, tmp_path, changed_file="replaces_all")
    nights.add_days(range(4))
    nights.fetch()
    with pytest.raises(RefusedFile, match="may_be_empty"):
        nights.fetch("delete from stops")


@only_sqlite
def test_a_new_column_replaces_the_rows_that_the_server_still_has(mes, tmp_path):
    nights = Nights(mes, tmp_path, since="began")
    nights.add_days(range(10))
    nights.fetch()
    adding = "alter table stops add column reason default 'jam'"
    assert nights.fetch("delete from stops where n < 2", adding) == [*range(10)]
    assert [row[-1] for row in sorted(nights.rows())] == [None] * 2 + ["jam"] * 8
    with pytest.raises(RefusedFile, match="stored rows have no column 'asset'"):
        nights.fetch("alter table stops rename column machine to asset")


def test_only_the_lookback_is_fetched_again(mes, tmp_path):
    query = "select * from stops where machine not like '%:x%'; -- all but tests"
    nights = Nights(mes, tmp_path, since="CHANGED", query=query)
    nights.add_days(range(30))
    nights.fetch()
    assert nights.fetch() == [*range(30)]
    assert (nights.fetched, nights.written) == (4, {})
    assert nights.fetch("delete from stops where n in (0, 27)") == [*range(27), 28, 29]
