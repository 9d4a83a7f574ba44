"""Starting from the last published results, so that a night's work does not grow with the history.

The rows of earlier days are kept only if the published files are, byte for byte, the ones that the
last refresh wrote, and nothing that every day's rows depend on has changed.
"""

import shutil
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path

from ...schemas.catalog import CATALOG
from ...schemas.findings import Finding
from ...schemas.plant import Plant
from ...transforms.studies.tables import LineStudy
from ..digests import code_digest, content_digest, digest, sha256_of
from ..warehouse.store import Warehouse
from .results import PARQUET, RESULTS, TABLES, parquet_file

_COMMON_TO_ALL_DAYS = (
    "from subjects order by all",
    "select machine, first_day from logged_machines order by all",
    "from inspected_stations order by all",
    "select * exclude (origin) from rates order by all",
    "select product_key, product from product_names group by all order by all",
    "select value from facts where name = 'sums_basis'",
)
# No row is stored, read again or taken out without a change to these.
_LEDGER = " union all ".join(
    f"select '{table}', sum(hash(entry)) from {table} entry"
    for table in ("sources", "loads", "spans", "found_files")
)


def reuse_results(
    warehouse: Warehouse, plant: Plant, as_of: date, out: Path, staging: Path
) -> date:
    """Copies the results if they can be built on, and returns the first day to write anew.

    The context must be defined.
    """
    last_as_of = date.fromisoformat(warehouse.fact("as_of") or date.max.isoformat())
    if last_as_of > as_of or warehouse.fact("results_basis") != _basis(warehouse, plant):
        return date.min
    (staging / PARQUET / "history").mkdir(parents=True)
    try:
        for published, staged in zip(_files(out), _files(staging), strict=True):
            shutil.copyfile(published, staged)
        is_ours = _files_digest(staging) == warehouse.fact("results_digest")
    except OSError:
        is_ours = False
    if not is_ours:
        for staged in _files(staging):
            staged.unlink(missing_ok=True)
        return date.min
    changed = date.fromisoformat(warehouse.fact("first_changed_day") or date.max.isoformat())
    return min(changed, last_as_of + timedelta(days=1))


def inputs_digest(
    warehouse: Warehouse, studies: Mapping[date, Sequence[LineStudy]], findings: Sequence[Finding]
) -> str:
    """Of what else the tables are made from, beside the basis that is common to all days."""
    tables = {day: [study.tables for study in found] for day, found in studies.items()}
    said = sorted(
        f"{f.topic} {f.severity} {f.subject} {f.message} {f.value or 0:f}" for f in findings
    )
    return content_digest((sorted(warehouse.rows(_LEDGER)), tables, said))


def is_published(warehouse: Warehouse, inputs: str) -> bool:
    """Whether results that can be built on need no table derived at all."""
    return not warehouse.fact("first_changed_day") and warehouse.fact("results_inputs") == inputs


def note_staging(warehouse: Warehouse, plant: Plant, as_of: date, inputs: str) -> None:
    """From here until `note_staged`, no results can be reused. The caller holds the transaction."""
    warehouse.run("delete from facts where name in ('first_changed_day', 'results_digest')")
    warehouse.set_fact("results_basis", _basis(warehouse, plant))
    warehouse.set_fact("results_inputs", inputs)
    warehouse.set_fact("as_of", as_of.isoformat())


def note_staged(warehouse: Warehouse, staging: Path) -> None:
    with warehouse.transaction():
        warehouse.set_fact("results_digest", _files_digest(staging))


def _files(folder: Path) -> list[Path]:
    return [folder / RESULTS, *(parquet_file(folder, table) for table in TABLES)]


def _files_digest(folder: Path) -> str:
    return digest([sha256_of(file) for file in _files(folder)])


def _basis(warehouse: Warehouse, plant: Plant) -> str:
    found = [warehouse.rows(query) for query in _COMMON_TO_ALL_DAYS]
    return digest(code_digest(), CATALOG, content_digest(plant), found)
