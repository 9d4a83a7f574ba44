"""What is known of a line's coming shifts: from its past output, and from the replay."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING, Literal, Self

from ....reliability import Declined
from ....reliability.forecast.history import History, LastingChange
from ....reliability.forecast.outcomes import Outcomes
from ....reliability.forecast.scoring import unlikely_output, unlikely_share
from ....reliability.lazy import cached_property
from ....schemas.lines import Line
from ..drifts.means import as_now
from ..drifts.search import Drift, line_drifts
from ..estimate.earlier import model_before
from ..estimate.inputs import SIMULATOR_NEEDS, require
from ..estimate.model import LineModel
from ..shift_logs import ShiftLogs
from ..window import Window
from .checks import Check, backtest, model_loses
from .history import blank_history, history_of
from .logged import LoggedShifts

if TYPE_CHECKING:
    from .variants import Variant

Basis = Literal["replay", "model", "past_output"]

WORK = 4e6
"""The operations of the forecast's replay."""
_CHECK_WORK = 5e5
_BLANK_SHIFTS = 120


@dataclass(frozen=True)
class Outlook:
    """It knows nothing beyond `logs`, but for the model's declared values and mean rates.

    `after` is the line as `whatif` has changed it. The logs are still those of `model`.
    `line` and `window` are what `model` was estimated from. Without them there are no `checks`.
    """

    model: LineModel
    logs: ShiftLogs
    work: float = WORK
    after: LineModel | None = None
    line: Line | None = None
    window: Window | None = field(default=None, repr=False)
    _before: Self | None = field(default=None, repr=False)

    @classmethod
    def of(cls, model: LineModel, line: Line, window: Window) -> Self:
        return cls(model, window.shift_logs, line=line, window=window)

    def before(self, day: date) -> "Outlook":
        """As it would have been that morning, with the model estimated anew."""
        assert self.line and self.window
        model = model_before(self.line, self.window, day)
        return Outlook(model, self.logs.before(day), work=_CHECK_WORK)

    def changed_to(self, after: LineModel) -> Self:
        return replace(self, after=after, _before=self)

    @property
    def settings(self) -> Line:
        return (self.after or self.model).settings

    @property
    def lacks_hours(self) -> bool:
        """It has logs, but they do not tell for how long it works."""
        is_counted = self.logs.output.height > 0
        return self.logged.nights_pass_for_work or (is_counted and not self.logged.knows_hours)

    @property
    def demand(self) -> float | None:
        """Good units an hour, where a shift can be tested against it."""
        return None if self.lacks_hours else self.settings.demand_per_hour

    @property
    def is_modelled(self) -> bool:
        return self.can_simulate and not self.lacks_hours

    @cached_property
    def drifts(self) -> list[Drift]:
        return self._before.drifts if self._before else line_drifts(self.logs)

    @cached_property
    def changes(self) -> tuple[LastingChange, ...]:
        return tuple(each.change for each in self.drifts)

    @property
    def unchanged(self) -> Self:
        return self._before or self

    @cached_property
    def logged(self) -> LoggedShifts:
        return LoggedShifts(self.model, self.logs)

    @cached_property
    def past(self) -> Outcomes | None:
        """The logged shifts since the line's last lasting change."""
        since = max((each.day for each in self.changes), default=0)
        return self.logged.outcomes(since) or self.logged.outcomes()

    @cached_property
    def can_simulate(self) -> bool:
        try:
            require(self.after or self.model, *SIMULATOR_NEEDS)
        except Declined:
            return False
        return True

    @cached_property
    def history(self) -> History | None:
        """None if the line cannot be simulated, or its logs are too short to replay."""
        if self._before:
            return self._before.history
        return history_of(self.logged, self.changes) if self.can_simulate else None

    @cached_property
    def now(self) -> LineModel:
        """The model to simulate: what is not replayed has its means since its last change."""
        return as_now(self.after or self.model, self.model, self.logs, self.drifts, self.history)

    @cached_property
    def replayed(self) -> "Variant":
        """It needs `can_simulate`. With no `history`, all stops are random, by their means."""
        from .variants import Variant

        if self._before and self.after and self.history:
            return self._before.replayed.changed_to(self.now)
        past = self.past if self.logs.has_calendar else None
        hours = past.shifts.usual_hours if past else 8.0
        model = self.now
        history = self.history or blank_history(model, hours, _BLANK_SHIFTS)
        return Variant.fitted_to(model, history, self.work)

    @cached_property
    def disagreement(self) -> str | None:
        """Why the simulator gives no true picture of the logged shifts, if it does not."""
        if self._before:
            return self._before.disagreement
        if not self.is_modelled or self.past is None:
            return None
        demand = self.demand
        if self.history:
            fitted = self.replayed.fitted
            excess, shares = fitted.excess_output(), demand and fitted.differing_shares(demand)
        else:
            model = self.replayed.outcomes
            excess = unlikely_output(model, self.past)
            shares = demand and unlikely_share(model, self.past, demand)
        name, advice = self.settings.name, "Check the rates, the buffers and the counts."
        if excess is not None:
            return (
                f"The model of line '{name}' makes {100 * abs(excess):.0f} % "
                f"{'more' if excess > 0 else 'less'} than its logs show. {advice}"
            )
        if shares:
            modelled, logged = (f"{100 * share:.0f} %" for share in shares)
            return (
                f"In the model of line '{name}', {modelled} of the logged shifts meet the "
                f"demand, but {logged} really did. {advice}"
            )
        return None

    @cached_property
    def checks(self) -> list[Check]:
        return backtest(self) if self.window else []

    @cached_property
    def distrust(self) -> str | None:
        """Why the logs are believed rather than the simulator, if they are."""
        if self._before:
            return self._before.distrust
        since = max((each.day for each in self.changes), default=0)
        if not self.disagreement and model_loses(self.checks, since):
            return (
                f"Counting past shifts has forecast line '{self.settings.name}' better than its "
                "model has: see forecast_checks."
            )
        return self.disagreement

    @cached_property
    def basis(self) -> Basis | None:
        """What forecasts rest on. None if the line has neither logged output nor a model."""
        if self.is_modelled and not self.distrust:
            return "replay" if self.history else "model"
        return "past_output" if self.past else None

    @cached_property
    def best(self) -> Outcomes | None:
        """The outcomes of the `basis`."""
        return self.replayed.outcomes if self.basis in ("replay", "model") else self.scaled_past

    @cached_property
    def scaled_past(self) -> Outcomes | None:
        """A change moves past output as far as it moves the model."""
        if self.past and self._before and self._before.is_modelled:
            now, then = (each.replayed.outcomes.per_hour().value for each in (self._before, self))
            return self.past.scaled(then / now if now else 1.0)
        return self.past
