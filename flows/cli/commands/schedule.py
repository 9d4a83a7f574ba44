"""`plantkpi schedule`: the nightly refresh of one or several plants, with the Prefect UI."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ....schemas.plant_file import ConfigError
from ...alerts.watch import alerting_failure
from ...folder import PlantFolder
from ...orchestration import set_up_for_commands
from ..terminal import out

# What a service manager sends, a closed terminal, and Ctrl-Break on Windows.
_STOP_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")


def schedule(folders: list[Path], cron: str, port: int, is_cron_given: bool = False) -> int:
    if not 1 <= port <= 65535:
        raise ConfigError(f"--port {port} must lie between 1 and 65535.")
    zones = {}
    for folder in map(PlantFolder, folders):
        with alerting_failure(folder):
            zones[PlantFolder(folder.root.resolve())] = folder.read_plant().plant.timezone
    set_up_for_commands()
    with suppress(KeyboardInterrupt), _signals_as_interrupts(), ExitStack() as stack:
        from ...orchestration.scheduler import serve
        from ...orchestration.server import prefect_server
        from ...orchestration.times import PlantSchedule

        plants = [
            PlantSchedule(folder, cron.strip(), zone, is_cron_given)
            for folder, zone in zones.items()
        ]
        for plant in plants:
            plant.times()
        for folder in zones:
            stack.enter_context(_sole_scheduler(folder))
        serve(plants, stack.enter_context(prefect_server(port)))
    out.print("The schedule has stopped.")
    return 0


@contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    with ExitStack() as stack:
        for name in _STOP_SIGNALS:
            number = getattr(signal, name, None)
            # One that is ignored, as under `nohup`, stays so.
            if number and signal.getsignal(number) != signal.SIG_IGN:
                before = signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, before)
        yield


@contextmanager
def _sole_scheduler(folder: PlantFolder) -> Iterator[None]:
    folder.out.mkdir(exist_ok=True)
    lock = FileLock(folder.out / ".schedule.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise ConfigError(
            f"Another `plantkpi schedule` already serves {folder.root}. Stop that one first."
        ) from None
    try:
        yield
    finally:
        lock.release()
