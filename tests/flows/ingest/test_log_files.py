import pytest

from plantkpi.flows.ingest.log_files import find_logs, would_find
from plantkpi.schemas.sources import Source

LOGS = ["logs/B.CSV", "logs/a [1].csv", "logs/old/c.csv"]
OTHERS = ["logs/~$a.csv", "logs/.~lock.a.csv#", "logs/a.csv.tmp", "logs/.git/d.csv", "out/e.csv"]


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "plant [east]"
    for name in [*LOGS, *OTHERS, "plant.toml"]:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return root


@pytest.mark.parametrize(
    ("path", "names"),
    [
        *((path, LOGS[:2]) for path in ("logs", "logs/", "logs/*", "./logs/*.csv", "logs\\*.csv")),
        *((path, LOGS) for path in ("**/*.csv", "**/*", "logs/**")),
        ("logs/a [1].csv", LOGS[1:2]),
        ("elsewhere/*", []),
    ],
)
def test_what_a_path_names(root, path, names):
    found = find_logs(root, Source(kind="states", path=path))
    assert list(found.items()) == [(name, root / name) for name in names]
    assert list(filter(would_find(root, Source(kind="states", path=path)), LOGS)) == names


def test_a_file_outside_the_plant_keeps_its_whole_path(root):
    (outside := root.parent / "x.csv").touch()
    for path in ("../*.csv", str(root.parent / "*.csv")):
        assert find_logs(root, Source(kind="states", path=path)) == {outside.as_posix(): outside}


BRACKETS = ["l 1/a 1.csv", "l 1/a [1].csv", "l 2/b.csv", "l [1]/b.csv", "l [2a]/x [old] 1.CSV"]


@pytest.mark.parametrize("start", ["", "../plant [east]/", "{root}/"])
@pytest.mark.parametrize(
    ("path", "names"),
    [
        *((path, ["l [1]/b.csv"]) for path in ("l [1]/*.csv", "l [[]1]/*.csv", "l [1]", "*[1]/b*")),
        *((path, BRACKETS[4:]) for path in ("l [2a]/*.csv", "**/x [old]*.csv", "l [2a]/**")),
        *((path, BRACKETS[:3]) for path in ("l [12]/*.csv", "l [0-9]", "l [!x]/*")),
        *((path, BRACKETS[1:2]) for path in ("l 1/a [1].csv", "l ?/a [1].csv", "l 1/a [[]1].csv")),
        ("l 1/a [12].csv", BRACKETS[:1]),
        ("l [2]/*.csv", []),
    ],
)
def test_brackets_are_a_name_where_there_is_one_and_else_a_choice(root, start, path, names):
    for name in BRACKETS:
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).touch()
    source = Source(kind="states", path=start.format(root=root) + path)
    assert list(find_logs(root, source)) == names
    assert list(filter(would_find(root, source), BRACKETS)) == names


@pytest.mark.parametrize(
    ("path", "gone"),
    [("a [1].csv", "a [1].csv"), ("l [1]/*", "l [1]/b.csv"), ("l [old]/*", "l [old]/b.csv")],
)
def test_a_name_that_has_gone_takes_no_other_file(root, path, gone):
    (root / "l 1").mkdir()
    for name in (others := ["a 1.csv", "l 1/b.csv"]):
        (root / name).touch()
    source = Source(kind="states", path=path)
    assert find_logs(root, source) == {}
    assert list(filter(would_find(root, source), [gone, *others])) == [gone]
