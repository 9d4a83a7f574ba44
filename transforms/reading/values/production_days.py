"""Dates that are a shift's: 02:00 on the night of 2 March is on 3 March."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ....schemas.plant import Plant
from ....schemas.section import name_key
from ....schemas.shifts import Shift
from ....schemas.sources import shift_code
from ...instants import DAY, HOUR, MINUTE, as_date
from .texts import names

# A crew writes down what happens a little before and after its shift too.
_HANDOVER = 2 * HOUR
# Only to look for signs of a night sheet in a plant that has no shifts.
_USUAL_OPENING = 6 * HOUR
_SAMPLE_ROWS = 5_000


@dataclass(frozen=True)
class ProductionDays:
    """Takes stamps that have a `clock`, with the cells that name their machines and shifts."""

    plant: Plant

    def moves(
        self, stamps: pl.DataFrame, owners: pl.Series | None, shifts: pl.Series | None, is_end: bool
    ) -> pl.Series:
        """What must be added to each `wall`: a day, less a day, or nothing."""
        rows = stamps.select(
            # The end of a period belongs with the moment before it.
            at=pl.col("clock") - int(is_end),
            day=(pl.col("wall") - pl.col("clock")) // DAY,
            owner=_names(owners if any(s.applies_to for s in self.plant.shifts) else None),
            shift=_names(shifts),
        )
        keys = rows.select("day", "owner", "shift").unique().drop_nulls("day")
        hours = pl.DataFrame(
            [self._hours(*key) for key in keys.iter_rows()],
            schema=dict.fromkeys(("opens", "begins", "ends"), pl.Int64),
            orient="row",
        )
        rows = rows.join(
            keys.hstack(hours), keys.columns, "left", nulls_equal=True, maintain_order="left"
        )
        at, opens, begins, ends = pl.col("at"), pl.col("opens"), pl.col("begins"), pl.col("ends")
        by_day = opens + (at - opens) % DAY
        margin = pl.min_horizontal(_HANDOVER, (DAY - ends + begins) // 2)
        by_shift = begins - margin + (at - begins + margin) % DAY
        placed = pl.when(by_shift <= ends + margin).then(by_shift).otherwise(by_day)
        move = pl.when(pl.col("clock_is_late")).then(0).otherwise(placed - at).fill_null(0)
        return rows.with_columns(clock_is_late=stamps["clock"] >= DAY).select(move).to_series()

    def misdated(self, stamps: pl.DataFrame, owners: pl.Series | None) -> pl.Series:
        """The rows to move, if a machine's rows are out of order as written and in order then."""
        sample = stamps.head(_SAMPLE_ROWS)
        few = None if owners is None else owners.head(_SAMPLE_ROWS)
        if sample["wall"].is_sorted():
            return pl.repeat(False, stamps.height, eager=True)
        rows = sample.select("wall", owner=_names(few)).with_columns(move=0)
        if (as_written := _steps_back(rows)) and (
            2 * _steps_back(rows.with_columns(move=self.moves(sample, few, None, False)))
            < as_written
        ):
            return self.moves(stamps, owners, None, False) != 0
        return pl.repeat(False, stamps.height, eager=True)

    @cached_property
    def _scopes(self) -> dict[str, frozenset[str]]:
        stations = {
            name_key(station.name): frozenset(
                map(name_key, (station.name, line.name, *station.machines))
            )
            for line in self.plant.lines
            for station in line.stations
        }
        return stations | self.plant.machine_names

    def _hours(
        self, days: int, owner: str | None, shift: str | None
    ) -> tuple[int, int | None, int | None]:
        """When the production day opens, and the named shift begins and ends, from midnight."""
        if not self.plant.shifts:
            return _USUAL_OPENING, None, None
        day = as_date(min(max(days, 0), 2_000_000))
        key = name_key(self.plant.plant.present_names.get(name_key(owner or ""), owner or ""))
        own = [s for s in self.plant.shifts if s.applies(self._scopes.get(key, [key]))]
        usual = [s for s in own if s.in_force(day) and not s.dates]
        worked = [s for s in own if s.is_worked(day, self.plant.plant.holidays)]
        named = (s for s in (*worked, *usual) if shift_code(s.name) == shift_code(shift or ""))
        spans = ((s.span[0] * MINUTE, s.span[1] * MINUTE) for s in named)
        begins, ends = next(spans, (None, None))
        return _opening(worked or usual or own), begins, ends


def _opening(shifts: list[Shift]) -> int:
    """Midnight, or where a shift reaches it, the middle of the pause between two days' shifts."""
    first = min((shift.span[0] for shift in shifts), default=0) * MINUTE
    last = max((shift.span[1] for shift in shifts), default=0) * MINUTE
    return 0 if first >= 0 and last < DAY else min(first, (first + last - DAY) // 2)


def _names(cells: pl.Series | None) -> pl.Expr:
    return pl.lit(None if cells is None else names(cells)).cast(pl.String)


def _steps_back(rows: pl.DataFrame) -> int:
    """By many hours, against the direction of the file."""
    step = (pl.col("wall") + pl.col("move")).diff().over("owner")
    dates = (pl.col("wall") // DAY).diff().over("owner")
    steps, days = rows.drop_nulls("wall").select(step=step, days=dates)
    direction = -1 if (days.sign().sum() or steps.sign().sum()) < 0 else 1
    return int((steps * direction < -6 * HOUR).sum())
