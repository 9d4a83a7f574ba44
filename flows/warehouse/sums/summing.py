"""Bringing all sums up to date with the stored rows and with plant.toml."""

from collections.abc import Callable

from ....schemas.kinds import LOGS, SHIFTS, STATES
from ....schemas.plant import Plant
from ....schemas.sources import SHARED_KEYS, SUMMING_KEYS
from ....transforms import kpis
from ....transforms.instants import DAY
from ....transforms.kpis.calendar import Calendars
from ....transforms.zones import transitions, zone_named
from ...digests import digest
from ..record.calendars import stored_calendars
from ..record.sources import stored_sources
from ..record.touched import touch
from ..store import Warehouse
from .crowding import refuse_crowded
from .outdated import update_outdated_spans
from .state_sums import STATE_SUMS, update_state_sums
from .total_sums import touch_totals
from .unit_sums import UNIT_SUMS, update_unit_sums

# A changed roster moves the edges of shifts, for all who work by it, from its day on.
_TOUCH_AFTER_ROSTER = f"""
    insert into touched
    select kind, subject_id, greatest(min(spans.first_start), since) - {2 * DAY},
        max(newest) + {2 * DAY}
    from spans join loads using (load_id),
        (select min(first) as since from touched where kind = '{SHIFTS.name}')
    where row_count > 0 and list_contains($logs, kind) and since is not null
    group by kind, subject_id, since having max(newest) + {2 * DAY} >= since
    union all
    select '{STATES.name}', machine_id, greatest(start, since - {2 * DAY}), "end"
    from reaches, (select min(first) as since from touched where kind = '{SHIFTS.name}')
    where "end" + {2 * DAY} >= since
"""


def _basis(warehouse: Warehouse, calendars: Calendars) -> str:
    """A digest of the settings that the sums depend on."""
    plant = calendars.plant
    sources = {
        source_id: source.model_dump(include={*SUMMING_KEYS, *SHARED_KEYS}, exclude_defaults=True)
        for source_id, source in stored_sources(warehouse).items()
    }
    return digest(
        kpis.RULES_VERSION,
        transitions(zone_named(plant.plant.timezone)),
        plant.plant.model_dump_json(
            include={"timezone", "holidays", "micro_stop_minutes", "dropout_seconds"}
        ),
        [shift.model_dump_json() for shift in plant.shifts],
        [
            (calendars.label(each), calendars.has_shifts(each))
            for each in range(len(calendars.scopes))
        ],
        [(line.name, s.name, s.machines) for line in plant.lines for s in line.stations],
        {source_id: settings for source_id, settings in sources.items() if settings},
    )


def sums_are_current(warehouse: Warehouse, plant: Plant) -> bool:
    is_touched = warehouse.value("select count(*) from touched")
    basis = _basis(warehouse, stored_calendars(warehouse, plant))
    return not is_touched and warehouse.fact("sums_basis") == basis


def update_sums(
    warehouse: Warehouse,
    plant: Plant,
    full_refresh: bool,
    report: Callable[[float], None],
    has_died: bool = False,
) -> None:
    """The caller holds the transaction. With `has_died`, the last try ended the process."""
    update_outdated_spans(warehouse)
    calendars = stored_calendars(warehouse, plant)
    basis = _basis(warehouse, calendars)
    if full_refresh or warehouse.fact("sums_basis") != basis:
        for table in (*STATE_SUMS, *UNIT_SUMS, "total_sums", "reaches", "touched"):
            warehouse.run(f"delete from {table}")
        warehouse.run("delete from facts where name = 'losses_basis'")
        if loads := warehouse.rows("select load_id from loads"):
            touch(warehouse, [load_id for (load_id,) in loads])
        warehouse.set_fact("sums_basis", basis)
    else:
        warehouse.run(_TOUCH_AFTER_ROSTER, logs=[kind.name for kind in LOGS])
    refuse_crowded(warehouse, plant, has_died)
    touch_totals(warehouse)
    update_state_sums(warehouse, calendars, report)
    update_unit_sums(warehouse, calendars)
    warehouse.run("delete from touched")
