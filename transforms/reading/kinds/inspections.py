"""Reading the rows of a log of inspections."""

from typing import get_args

import polars as pl

from ....schemas.sources import Result, code_key
from ..faults import NO_PASSED, Fault, empty, unreadable
from ..rows import Read, RowReader
from ..values.texts import decoded
from ..values.times import Cells

# Words that can mean only one thing. Whether 1 or true is a pass differs from plant to plant.
PLAIN_RESULTS: dict[str, Result] = {
    **dict.fromkeys(["pass", "passed", "ok", "good", "accepted", "io"], "pass"),
    **dict.fromkeys(["fail", "failed", "nok", "not ok", "ng", "bad", "nio"], "fail"),
    **dict.fromkeys(["reject", "rejected", "scrap"], "fail"),
}
_PASSES = {
    **dict.fromkeys(["first", "first pass", "1"], "first"),
    **dict.fromkeys(["rework", "second", "retest", *map(str, range(2, 10))], "rework"),
}


class InspectionReader(RowReader):
    def _values(self, cells: Cells) -> Read:
        rows, faults = self._quantities(cells)
        rows, more = self._parts(rows, cells) if "result" in cells else _tallies(rows, cells)
        if "reworked" in cells:
            rows = rows.with_columns(reworked="logged reworked")
        rows = rows.with_columns(is_rework=False)
        if "pass" in cells:
            which = decoded(cells["pass"][0], _PASSES, pl.String())
            rows = rows.with_columns(which.alias("pass"), is_rework=which.eq_missing("rework"))
            more.append(unreadable("pass", "pass is neither first nor rework"))
        return rows, faults + more

    def _parts(self, rows: pl.DataFrame, cells: Cells) -> Read:
        """One result a row, for one part or for `count` of them."""
        codes = PLAIN_RESULTS | {code_key(c): meant for c, meant in self.source.results.items()}
        result = decoded(cells["result"][0], codes, pl.Enum(get_args(Result)))
        parts = pl.col("count") if "count" in cells else pl.lit(1.0)
        logs_rework = "rework" in self.source.results.values()
        rows = rows.with_columns(
            result=result,
            passed=parts * (result == "pass"),
            failed=parts * (result != "pass"),
            reworked=parts * (result == "rework") if logs_rework else pl.lit(None, pl.Float64),
        )
        return rows, [empty("result"), unreadable("result", "unknown result", mapping="results")]


def _tallies(rows: pl.DataFrame, cells: Cells) -> Read:
    """Two of passed, failed and total. People leave a cell empty for none."""
    passed, failed, total = (pl.col(f"logged {field}") for field in ("passed", "failed", "total"))
    if "passed" not in cells:
        passed, faults = total - failed.fill_null(0), [empty("total", "passed")]
    elif "failed" not in cells:
        failed, faults = total - passed, [empty("total", "failed"), empty("passed", "failed")]
    else:
        faults = [Fault("passed and failed are empty", passed.is_null() & failed.is_null())]
        rows = rows.with_columns(passed.is_null().alias(NO_PASSED))
        passed = passed.fill_null(0)
    if "failed" in cells:
        failed = failed.fill_null(0)
    return rows.with_columns(
        passed=passed, failed=failed, reworked=pl.lit(None, pl.Float64)
    ), faults
