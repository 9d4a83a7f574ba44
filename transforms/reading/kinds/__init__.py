"""Each kind of log's own way from cells to values."""

from ....schemas.kinds import COUNTS, INSPECTIONS, RATES, SHIFTS, STATES, Kind
from ..rows import RowReader
from .counts import CountReader
from .inspections import InspectionReader
from .rates import RateReader
from .shifts import ShiftReader
from .states import StateReader

READERS: dict[Kind, type[RowReader]] = {
    STATES: StateReader,
    INSPECTIONS: InspectionReader,
    COUNTS: CountReader,
    RATES: RateReader,
    SHIFTS: ShiftReader,
}
