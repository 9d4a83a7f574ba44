"""What reading one log file gives."""

from dataclasses import dataclass, field
from datetime import datetime

import polars as pl

from ...schemas.findings import Finding
from ...schemas.sources import DateOrder

# What a column that is not read holds for the machine or station `name`. `heading` is as plant.toml
# would have it, `is_named` says that it suggests `field`, and `label` is a product or a serial.
SPARE_VALUES = pl.Schema(
    dict.fromkeys(("field", "heading", "name", "label"), pl.String())
    | dict.fromkeys(("is_named", "is_multiple"), pl.Boolean())
    | dict.fromkeys(("start", "end"), pl.Int64())
    | dict.fromkeys(("value", "units"), pl.Float64())
)


class RefusedFile(Exception):
    """The file cannot be loaded. The message gives the place, the cause and what to do."""


class AmbiguousDates(RefusedFile):
    """The file does not show whether day or month comes first; its source's other files may."""


@dataclass(frozen=True)
class Reading:
    """rows_read = rows_loaded + rejected.height + rows_filtered.

    `rows` holds valid rows in any order. Texts are trimmed Categoricals, NULL where empty; times
    are Datetime("us", "UTC"); numbers are Float64.

    - states: machine, start, end (NULL: until the next row), state (Enum of STATES), reason,
      starved_by, speed_share (1 by default)
    - inspections: station, time, passed, failed, reworked (NULL: not logged), is_rework
    - counts: machine, time, count

    `rejected` holds line_number, reason, row_text and time (NULL where it cannot be read).
    """

    rows: pl.DataFrame
    rejected: pl.DataFrame
    rows_read: int
    rows_loaded: int
    rows_filtered: int
    findings: tuple[Finding, ...] = ()
    # The order that the file's own dates prove, and whether one given from outside was relied on.
    proven_date_order: DateOrder | None = None
    borrowed_date_order: bool = False
    # When the first row that was rejected as lying in the future stops doing so.
    read_again_at: datetime | None = None
    # How the file was understood, in sentences for the user.
    description: tuple[str, ...] = ()
    spare_values: pl.DataFrame = field(default_factory=SPARE_VALUES.to_frame)
