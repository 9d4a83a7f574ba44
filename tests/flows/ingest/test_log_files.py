import pytest

from plantkpi.flows.ingest.log_files import find_logs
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


def test_a_file_outside_the_plant_keeps_its_whole_path(root):
    (outside := root.parent / "x.csv").touch()
    for path in ("../*.csv", str(root.parent / "*.csv")):
        assert find_logs(root, Source(kind="states", path=path)) == {outside.as_posix(): outside}
