"""Starting from the last published results, so that a night's work does not grow with the history.

The rows of earlier days are kept only if the published file is, byte for byte, the one that the
last refresh wrote, and nothing that every day's rows depend on has changed.
"""

import shutil
from datetime import date, timedelta
from importlib.metadata import version
from pathlib import Path

from ...schemas.catalog import CATALOG
from ...schemas.plant import Plant
from ..digests import digest, sha256_of
from ..warehouse.store import Warehouse

_COMMON_TO_ALL_DAYS = (
    "from subjects order by all",
    "select machine, first_day from logged_machines order by all",
    "from inspected_stations order by all",
    "select * exclude (origin) from rates order by all",
    "select product_key, product from product_names group by all order by all",
    "select value from facts where name = 'sums_basis'",
)


def reuse_results(
    warehouse: Warehouse, plant: Plant, as_of: date, published: Path, staged: Path
) -> date:
    """Copies the results if they can be built on, and returns the first day to write anew.

    The context must be defined.
    """
    last_as_of = date.fromisoformat(warehouse.fact("as_of") or date.max.isoformat())
    if last_as_of > as_of or warehouse.fact("results_basis") != _basis(warehouse, plant):
        return date.min
    try:
        shutil.copyfile(published, staged)
        is_ours = sha256_of(staged) == warehouse.fact("results_sha256")
    except OSError:
        is_ours = False
    if not is_ours:
        staged.unlink(missing_ok=True)
        return date.min
    changed = date.fromisoformat(warehouse.fact("first_changed_day") or date.max.isoformat())
    return min(changed, last_as_of + timedelta(days=1))


def note_staging(warehouse: Warehouse, plant: Plant, as_of: date) -> None:
    """From here until `note_staged`, no results can be reused. The caller holds the transaction."""
    warehouse.run("delete from facts where name in ('first_changed_day', 'results_sha256')")
    warehouse.set_fact("results_basis", _basis(warehouse, plant))
    warehouse.set_fact("as_of", as_of.isoformat())


def note_staged(warehouse: Warehouse, staged: Path) -> None:
    with warehouse.transaction():
        warehouse.set_fact("results_sha256", sha256_of(staged))


def _basis(warehouse: Warehouse, plant: Plant) -> str:
    found = [warehouse.rows(query) for query in _COMMON_TO_ALL_DAYS]
    return digest(version("plantkpi"), CATALOG, plant.model_dump_json(), found)
