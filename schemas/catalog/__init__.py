"""Every published table and column, defined once.

SQL types, column comments, the check of the output and the docs' data dictionary come from here.
"""

from . import dimensions, drifts, kpis, ledger, line_oee, lines
from .model import Table

FAMILIES: dict[str, tuple[Table, ...]] = {
    "Machines and stations": (*kpis.TABLES, drifts.DRIFTS),
    "Line OEE": line_oee.TABLES,
    "Lines": lines.TABLES,
    "Dimensions": dimensions.TABLES,
    "Loads and data quality": ledger.TABLES,
}
CATALOG: dict[str, Table] = {table.name: table for family in FAMILIES.values() for table in family}
WINDOW_TABLES = tuple(table for table in CATALOG.values() if table.is_window)
