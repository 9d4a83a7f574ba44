"""The plant's rates, from plant.toml and the stored tables."""

import polars as pl

from ....schemas.plant import Plant
from ....transforms.kpis.rates import RateRow, rates
from ..store import Warehouse

_STORED = """
    select name, text, make_timestamp(start)::date, cycle_seconds, file || ', line ' || line_number
    from rates_rows join loads using (load_id) join spans using (load_id, subject_id)
    left join labels on label_id = product_id
    order by file, line_number, start
"""


def stored_rates(warehouse: Warehouse, plant: Plant) -> pl.DataFrame:
    """Raises ConfigError if two of them disagree."""
    return rates(plant, (RateRow(*row) for row in warehouse.rows(_STORED)))
