"""What is known of a line's coming shifts: from its past output, and from the replay."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self

from ....reliability import Declined
from ....reliability.forecast.history import History, LastingChange
from ....reliability.forecast.outcomes import Outcomes
from ..drifts.means import as_now
from ..drifts.search import Drift, line_drifts
from ..estimate.inputs import SIMULATOR_NEEDS, require
from ..estimate.model import LineModel
from ..shift_logs import ShiftLogs
from .logged import LoggedShifts
from .tape import blank_history, history_of

if TYPE_CHECKING:
    from .variants import Variant

Basis = Literal["replay", "model", "past_output"]

WORK = 4e6
"""The operations of the forecast's replay."""
_BLANK_SHIFTS = 120


@dataclass(frozen=True)
class Outlook:
    """It knows nothing beyond `logs`, but for the model's declared values and mean rates.

    `after` is the line as `whatif` has changed it. The logs are still those of `model`.
    """

    model: LineModel
    logs: ShiftLogs
    work: float = WORK
    after: LineModel | None = None
    _before: Self | None = field(default=None, repr=False)

    def changed_to(self, after: LineModel) -> Self:
        return replace(self, after=after, _before=self)

    @cached_property
    def drifts(self) -> list[Drift]:
        return self._before.drifts if self._before else line_drifts(self.logs)

    @cached_property
    def changes(self) -> tuple[LastingChange, ...]:
        return tuple(each.change for each in self.drifts)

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
        """Why the replay is no true picture of the logged shifts, if it is not."""
        if self.history is None:
            return None
        fitted, line = self.replayed.fitted, self.model.settings
        advice = "Check the rates, the buffers and the counts."
        if (excess := fitted.excess_output()) is not None:
            return (
                f"The model of line '{line.name}' makes {100 * abs(excess):.0f} % "
                f"{'more' if excess > 0 else 'less'} than its logs show, so its output is scaled "
                f"to theirs. {advice}"
            )
        if line.demand_per_hour and (shares := fitted.differing_shares(line.demand_per_hour)):
            replayed, logged = (f"{100 * share:.0f} %" for share in shares)
            return (
                f"In the model of line '{line.name}', {replayed} of the logged shifts meet the "
                f"demand, but {logged} really did. {advice}"
            )
        return None

    @cached_property
    def basis(self) -> Basis | None:
        """What forecasts rest on. None if the line has neither logged output nor a model."""
        if self.can_simulate and not (self.past and (self._before or self).disagreement):
            return "replay" if self.history else "model"
        return "past_output" if self.past else None

    @cached_property
    def best(self) -> Outcomes | None:
        """The outcomes of the `basis`."""
        return self.replayed.outcomes if self.basis in ("replay", "model") else self.past
