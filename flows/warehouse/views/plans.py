"""Each line's plans and coming calendar. The window's units must be defined."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, timedelta

import polars as pl

from ....schemas.plans import Plan
from ....schemas.plant import Plant
from ....schemas.section import name_key
from ....transforms.instants import microseconds, moment
from ....transforms.kpis.calendar import Calendars
from ....transforms.kpis.rates import product_rates, rates
from ....transforms.studies.schedule import Job, ProductRates, Schedule
from ....transforms.studies.shift_logs import ShiftLogs
from ....transforms.zones import zone_named
from ..record.calendars import stored_calendars
from ..record.rates import stored_rates
from ..store import Warehouse

# Of a plan that several files list, the one loaded last stands.
_STORED = """
    select name, plans.text, quantity, products.text, start_day, began, due_day, start
    from plans_rows join loads using (load_id) join spans using (load_id, subject_id)
    left join labels plans on plans.label_id = plan_id
    left join labels products on products.label_id = product_id
    qualify load_id = max(load_id) over (
        partition by subject_id, plan_id, product_id, if(plans.text is null, start, null))
    order by file, line_number
"""
_DAY, _YEAR = timedelta(days=1), timedelta(days=366)
_WITHOUT_PLANS = timedelta(days=60)


def stored_plans(warehouse: Warehouse) -> Iterator[Plan]:
    for line, name, quantity, product, first, start, last, due in warehouse.rows(_STORED):
        yield Plan.model_construct(
            name=name,
            line=line,
            quantity=quantity,
            product=product,
            start=first or (start and moment(start)),
            due=last or moment(due),
        )


def schedules(
    warehouse: Warehouse | None, plant: Plant, logs: dict[str, ShiftLogs], first: date, last: date
) -> dict[str, Schedule]:
    """For the lines in `logs`, whose window is `first` to `last`. Nothing may be stored yet."""
    calendars = stored_calendars(warehouse, plant) if warehouse else Calendars(plant)
    known = stored_rates(warehouse, plant) if warehouse else rates(plant)
    plans = [*(stored_plans(warehouse) if warehouse else ()), *plant.plans]
    days = [_day(when) for plan in plans for when in (plan.start, plan.due) if when]
    until = min(max([last, *days]), last + 2 * _YEAR) + (_YEAR if plans else _WITHOUT_PLANS)
    since = max(min([first, *days]) - _DAY, first - _YEAR)
    periods, found = calendars.periods(since, until), {}
    for line in (line for line in plant.lines if line.name in logs):
        output = logs[line.name].output
        calendar = calendars.of_station(next(iter(output["station"]), line.stations[-1].name))
        own = periods.filter(calendar_id=calendar).select(logs[line.name].periods.columns)
        listed = [plan for plan in plans if name_key(plan.line) == name_key(line.name)]
        products = output["product"].drop_nulls().unique().sort()
        from_days = dict.fromkeys(map(name_key, products), last)
        from_days |= {
            name_key(plan.product): max(_day(plan.start or last), last + _DAY)
            for plan in listed
            if plan.product
        }
        found[line.name] = Schedule(
            own,
            today=_instant(last, plant, own, "end"),
            jobs=tuple(_jobs(listed, plant, own)),
            rates={
                product: ProductRates(*product_rates(known, line, product, day))
                for product, day in (from_days.items() if listed else ())
            },
            window_start=_instant(first, plant, own, "start"),
            has_shifts=calendars.has_shifts(calendar),
        )
    return found


def _day(when: date) -> date:
    return when.date() if isinstance(when, datetime) else when


def _instant(when: date, plant: Plant, periods: pl.DataFrame, edge: str) -> int:
    """A day stands for that edge of the production day."""
    if not isinstance(when, datetime):
        if len(edges := periods.filter(day=when)[edge]):
            return int(edges[-1 if edge == "end" else 0])
        when = datetime(when.year, when.month, when.day) + _DAY * (edge == "end")
    return microseconds(when.replace(tzinfo=when.tzinfo or zone_named(plant.plant.timezone)))


def _jobs(plans: list[Plan], plant: Plant, periods: pl.DataFrame) -> Iterator[Job]:
    zone, taken = zone_named(plant.plant.timezone), Counter[str]()
    for plan in plans:
        due = plan.due
        if isinstance(due, datetime) and due.tzinfo:
            due = due.astimezone(zone)
        name = wanted = plan.name or f"{plan.product or 'plan'}{f' due {_day(due)}' if due else ''}"
        while taken[name]:
            taken[wanted] += 1
            name = f"{wanted} ({taken[wanted]})"
        taken[name] = 1
        yield Job(
            name,
            plan.quantity,
            plan.product,
            _instant(plan.start, plant, periods, "start") if plan.start else None,
            _instant(due, plant, periods, "end") if due else None,
        )
