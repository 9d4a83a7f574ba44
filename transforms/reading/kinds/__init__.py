"""Each kind of log's own way from cells to values."""

from ....schemas.kinds import COUNTS, INSPECTIONS, PLANS, RATES, SHIFTS, STATES, TOTALS, Kind
from ..rows import RowReader
from .counts import CountReader
from .inspections import InspectionReader
from .plans import PlanReader
from .rates import RateReader
from .shifts import ShiftReader
from .states import StateReader
from .totals import TotalReader

READERS: dict[Kind, type[RowReader]] = {
    STATES: StateReader,
    INSPECTIONS: InspectionReader,
    COUNTS: CountReader,
    TOTALS: TotalReader,
    RATES: RateReader,
    SHIFTS: ShiftReader,
    PLANS: PlanReader,
}
