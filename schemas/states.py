"""The states that a machine can be in."""

from typing import Literal, get_args

# In order of precedence: where rows overlap, the earlier state wins.
State = Literal["planned_stop", "down", "setup", "blocked", "starved", "idle", "running", "no_data"]
STATES: tuple[State, ...] = get_args(State)
UP_STATES: tuple[State, ...] = ("running", "blocked", "starved", "idle")
PLANNED_STATES: tuple[State, ...] = (*UP_STATES, "down", "setup")
