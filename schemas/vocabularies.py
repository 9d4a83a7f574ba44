"""Standard sets of machine states: the spellings of each, and the state that it counts as."""

from typing import Literal

from .states import State

Vocabulary = Literal["packml", "mtconnect", "semi_e10"]

VOCABULARIES: dict[Vocabulary, dict[tuple[str, ...], State]] = {
    "packml": {
        ("Undefined", "0"): "no_data",
        ("Clearing", "1"): "down",
        ("Stopped", "2"): "idle",
        ("Starting", "3"): "setup",
        ("Idle", "4"): "idle",
        ("Suspended", "5"): "starved",
        ("Execute", "6"): "running",
        ("Stopping", "7"): "idle",
        ("Aborting", "8"): "down",
        ("Aborted", "9"): "down",
        ("Holding", "10"): "down",
        ("Held", "11"): "down",
        ("Unholding", "12", "Un-Holding"): "down",
        ("Suspending", "13"): "starved",
        ("Unsuspending", "14", "Un-Suspending"): "starved",
        ("Resetting", "15"): "setup",
        ("Completing", "16"): "running",
        ("Complete", "17", "Completed"): "idle",
    },
    "mtconnect": {
        ("ACTIVE",): "running",
        ("READY",): "idle",
        ("WAIT",): "idle",
        ("FEED_HOLD",): "idle",
        ("STOPPED",): "idle",
        ("OPTIONAL_STOP", "PROGRAM_OPTIONAL_STOP"): "idle",
        ("PROGRAM_STOPPED",): "idle",
        ("PROGRAM_COMPLETED",): "idle",
        ("INTERRUPTED",): "down",
        ("UNAVAILABLE",): "no_data",
    },
    "semi_e10": {
        ("Productive", "PRD"): "running",
        ("Standby", "SBY"): "idle",
        ("Engineering", "ENG"): "planned_stop",
        ("Scheduled Downtime", "SDT", "Scheduled Down"): "planned_stop",
        ("Unscheduled Downtime", "UDT", "Unscheduled Down"): "down",
        ("Non-Scheduled", "NST", "Nonscheduled", "Non-Scheduled Time"): "planned_stop",
    },
}

MTCONNECT_CAVEAT = (
    "MTConnect's Execution has no value for a failure, and adapters differ. Some send INTERRUPTED "
    "for a feed hold and STOPPED for an alarm. If yours does, the source's states need "
    'INTERRUPTED = "idle" and STOPPED = "down".'
)
