"""The study of a line by replaying its logs: throughput, good shifts, and what to fix."""

from typing import Any

from ....schemas.catalog.lines import DEMAND_CURVES
from ..engines.bottleneck import Bottleneck, bottleneck_columns, bottleneck_note
from ..engines.sensitivity import add_sensitivity, throughput_columns
from ..engines.simulated import demands_to_plot, unrated_feeders_note
from ..estimate.evidence import Evidence
from ..estimate.feeders import FeederMethods
from ..tables import Rows, listed
from .gains import Gains
from .outlook import Outlook

_ENOUGH_DAYS = 10


class Replayed:
    """It answers as `Simulation` does, and adds to `notes` as it goes."""

    def __init__(
        self, outlook: Outlook, evidence: Evidence, rows: Rows, notes: list[str | None]
    ) -> None:
        self.outlook, self.evidence, self.rows, self.notes = outlook, evidence, rows, notes
        self.variant = outlook.replayed
        self.model, self.outcomes = self.variant.model, self.variant.outcomes
        self.bottleneck: Bottleneck | None = None
        notes += [*self._basis(), *evidence.simulation_caveats]
        if doubt := outlook.disagreement:
            evidence.report("simulation_off", "warning", self.model.settings.name, doubt)
            notes.append(doubt)

    def _basis(self) -> list[str]:
        history, lot = self.variant.history, self.variant.fitted.replay.lot
        notes = [f"Replayed from {len(history.shifts.worked_days)} logged days"]
        if untimed := [name for name, each in history.stations.items() if not all(each.machines)]:
            notes.append(f"At {listed(untimed)}, stops are drawn at random from the MTBF and MTTR")
        if hidden := [
            n for n, s in history.stations.items() if all(s.machines) and not s.logs_waits
        ]:
            notes.append(
                f"The log shows no waits at {listed(hidden)}, so the speed there is estimated from "
                "the rate and the line's output. A wrong rate gives a wrong bottleneck"
            )
        if changed := dict.fromkeys(each.machine or each.station for each in history.changes):
            notes.append(f"It takes {listed(changed)} as since the last lasting change")
        if lot > 1:
            notes.append(f"Units move in lots of {lot}, so a smaller change of buffer cannot show")
        return notes

    def throughput(self) -> dict[str, Any]:
        self.notes += [unrated_feeders_note(self.model), bottleneck_note(self.bottleneck)]
        return {
            **throughput_columns(self.outcomes.per_hour()),
            **bottleneck_columns(self.bottleneck),
            "simulated_hours": len(self.outcomes.units) * self.variant.history.edges[-1],
            "warm_up_hours": self.variant.fitted.replay.warm_up_hours,
        }

    def reliability(self, demand: float, notes: list[str | None]) -> dict[str, Any]:
        """The columns of the `simulated` engine."""
        outcomes, history = self.outcomes, self.variant.history
        share, trust = outcomes.share_meeting(demand), self.evidence.trust(("failures", "feeder"))
        notes += [f"A shift is {outcomes.shifts.usual_hours:.4g} planned hours", *trust.notes]
        columns = trust.columns
        if (days := len(history.shifts[history.settled_at :].worked_days)) < _ENOUGH_DAYS:
            columns = columns | {"is_rough": True}
            notes.append(f"Rough: {days} days are logged of the whole line as it is now")
        for each in demands_to_plot(outcomes.rates[0], outcomes.rates[-1], demand):
            point = {"demand": each, "reliability": outcomes.share(each)}
            self.rows.add(DEMAND_CURVES, engine="simulated", **point)
        return columns | {
            "reliability": share.value,
            "reliability_low": share.low,
            "reliability_high": share.high,
            "highest_demand": outcomes.demand_met_in(self.model.settings.target_reliability),
            "limiting_station": self.bottleneck and self.bottleneck.changes[0].station.name,
        }

    def rank_improvements(self) -> None:
        gains = Gains(self.variant, self.outlook.model, self.evidence, self.rows, self.notes)
        self.bottleneck = gains.rank_changes()
        if self.outlook.after is None:
            gains.rank_reasons()

    def add_sensitivity(self, feeders: list[FeederMethods]) -> None:
        starved = {name: each["starved_share"] for name, each in self.evidence.waiting.items()}
        base = self.outcomes.per_hour()
        self.notes.append(add_sensitivity(self.model, feeders, starved, base, self.rows))
