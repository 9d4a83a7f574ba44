"""What each address has been told. It is kept outside the warehouse, which may be what failed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from filelock import FileLock
from pydantic import TypeAdapter, ValidationError

from ..cli.terminal import err
from ..folder import PlantFolder
from .delivery import PATIENCE_SECONDS
from .news import News, Trouble


@dataclass
class Recipient:
    told: list[Trouble] = field(default_factory=list)
    unsent: list[News] = field(default_factory=list)
    last_report: str | None = None


@dataclass
class Memory:
    """`plant` is its name, for when plant.toml cannot be read. `recipients` is by address key."""

    plant: str
    recipients: dict[str, Recipient] = field(default_factory=dict)


_FORMAT = TypeAdapter(Memory)


@contextmanager
def remembering(folder: PlantFolder) -> Iterator[Memory]:
    """Where the file cannot be used, it is better to say a thing twice than never."""
    memory, file = Memory(folder.root.resolve().name), folder.out / "alerts.json"
    with ExitStack() as held:
        try:
            # Nothing is written into a folder that is no plant's.
            if folder.config.exists():
                folder.out.mkdir(exist_ok=True)
            if folder.out.is_dir():
                held.enter_context(FileLock(folder.out / ".alerts.lock", PATIENCE_SECONDS + 5))
            if file.exists():
                memory = _FORMAT.validate_json(file.read_bytes())
        except (OSError, ValidationError):
            err.print(f"Warning: {file} cannot be read, so alerts may be repeated.")
        yield memory
        try:
            if folder.out.is_dir():
                draft = file.with_name(".alerts.json")
                draft.write_bytes(_FORMAT.dump_json(memory, indent=1))
                draft.replace(file)
        except OSError:
            err.print(f"Warning: {file} cannot be written, so alerts may be repeated.")
