"""Which of the counters' readings a refresh needs, and which of them are false."""

from ....transforms.instants import MINUTE
from ....transforms.kpis.counters import AROUND, WITHIN, judge_readings
from ....transforms.kpis.statements import statement
from ..store import Warehouse

# A reading so soon after the change of shift, with none just before, was taken for that change.
LATE = MINUTE // 2

_READINGS = """
    select position, counter, start, level, coalesce(
        lag(level) over (order by position) >= 0.75 * rollover and level < rollover / 2, false)
        as can_roll
    from counter_readings order by position
"""


def counters_since(warehouse: Warehouse, instant: int, *, for_zeros: bool) -> int:
    """How far back the readings lie that bear on those after `instant`, and the other way round."""
    if not warehouse.value("select bool_or(is_counter) from unit_sources"):
        return instant
    context = warehouse.value(
        statement("units/counter_context"), instant=instant, readings=2 * AROUND, within=2 * WITHIN
    )
    since = min(instant, context or instant)
    found = warehouse.value(statement("units/earlier_readings"), instant=since, for_zeros=for_zeros)
    return since if found is None else int(found)


def define_verdicts(warehouse: Warehouse) -> None:
    """`counter_readings` must be defined."""
    warehouse.define("verdicts", judge_readings(warehouse.frame(_READINGS)))
