"""`plantkpi notify`: a test message to each address."""

from ....schemas.plant_file import ConfigError
from ...alerts.addresses import ALERTS, REPORTS, addresses
from ...alerts.delivery import Message, deliver
from ...folder import PlantFolder
from ..terminal import err, out

_PURPOSES = {ALERTS: "alerts", REPORTS: "morning report"}


def notify(folder: PlantFolder) -> int:
    name = folder.read_plant().plant.name
    jobs = [
        (address, Message.of(name, "a test message", [f"The {what} of {name} will come here."]))
        for variable, what in _PURPOSES.items()
        for address in addresses(variable)
    ]
    if not jobs:
        raise ConfigError(
            f"Neither {ALERTS} nor {REPORTS} is set. Set one to an Apprise URL, such as "
            "mailto://mail.example.com?from=kpi@example.com&to=you@example.com"
        )
    faults = deliver(jobs)
    for (address, _), fault in zip(jobs, faults, strict=True):
        if fault:
            err.print(f"Error: {address} failed. {fault}")
        else:
            out.print(f"Sent a test message to {address}.")
    return 1 if any(faults) else 0
