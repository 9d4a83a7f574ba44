"""A discrete-event simulator of production lines with buffers, feeders, scrap and rework."""

from .calibration import Calibration, FeederFit, calibrate
from .effort import Effort, EffortError
from .line import Feeder, Line, Machine, Station
from .logs import LOGGED_STATES, LineLog, simulate_logs
from .performance import (
    Comparison,
    Estimate,
    Performance,
    Starvation,
    StateShares,
    compare,
    simulate,
)
from .starvations import LoggedStarvations

__all__ = [
    "LOGGED_STATES",
    "Calibration",
    "Comparison",
    "Effort",
    "EffortError",
    "Estimate",
    "Feeder",
    "FeederFit",
    "Line",
    "LineLog",
    "LoggedStarvations",
    "Machine",
    "Performance",
    "Starvation",
    "StateShares",
    "Station",
    "calibrate",
    "compare",
    "simulate",
    "simulate_logs",
]
