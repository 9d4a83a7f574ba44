from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

from plantkpi.reliability.lazy import cached_property

ROOT = Path(__file__).parents[2]


def test_two_threads_compute_one_property_of_two_objects_at_once():
    meeting = Barrier(2, timeout=30)

    class Study:
        @cached_property
        def place(self):
            return meeting.wait()

    studies = [Study(), Study()]
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda study: study.place, studies)) == [0, 1]
    assert sorted(study.place for study in studies) == [0, 1]


def test_no_study_uses_the_property_that_locks():
    files = [*ROOT.glob("reliability/**/*.py"), *ROOT.glob("transforms/studies/**/*.py")]
    lines = [line for file in files for line in file.read_text("utf-8").splitlines()]
    assert [x for x in lines if x.startswith("from functools") and "cached_property" in x] == []
