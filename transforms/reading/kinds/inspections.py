"""Reading the rows of a log of inspections."""

from typing import get_args

import polars as pl

from ....schemas.sources import Result, Source, code_key
from ..faults import NO_PASSED, Fault, empty, unreadable
from ..rows import Read, RowReader
from ..values.texts import decoded, serials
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
        rows, more = (
            self._parts(rows, cells) if "result" in cells else _tallies(rows, cells, self.source)
        )
        if "reworked" in cells:
            rows = rows.with_columns(reworked="logged reworked")
        rows = rows.with_columns(
            is_rework=False,
            is_scrap_log=not {"passed", "total", "result"} & cells.keys(),
            serial=serials(cells["serial"][0]) if "serial" in cells else pl.lit(None, pl.String),
        )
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


def _tallies(rows: pl.DataFrame, cells: Cells, source: Source) -> Read:
    """Two of passed, failed and total, or failed alone."""
    passed, failed, total = (pl.col(f"logged {field}") for field in ("passed", "failed", "total"))

    def or_none(quantity: pl.Expr) -> pl.Expr:
        # People leave a cell empty for none, but a counter without a reading has not gone to 0.
        return quantity if source.cumulative else quantity.fill_null(0)

    def rest(part: pl.Expr) -> pl.Expr:
        # The total's counter rolls over before the other does.
        return (total - part) % source.rollover if source.rollover else total - part

    faults = []
    if "passed" not in cells and "total" not in cells:
        passed, failed = pl.lit(None, pl.Float64), or_none(failed)
    elif "passed" not in cells:
        passed, failed = rest(or_none(failed)), or_none(failed)
        faults = [empty("total", "logged total")]
    elif "failed" not in cells:
        failed, faults = rest(passed), [empty("total", "failed"), empty("passed", "failed")]
    else:
        faults = [Fault("passed and failed are empty", passed.is_null() & failed.is_null())]
        rows = rows.with_columns((passed.is_null() & (not source.cumulative)).alias(NO_PASSED))
        passed, failed = or_none(passed), or_none(failed)
    unlogged = pl.lit(None, pl.Float64)
    return rows.with_columns(passed=passed, failed=failed, reworked=unlogged), faults
