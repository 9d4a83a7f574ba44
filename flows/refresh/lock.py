"""One refresh of a plant at a time. The system releases the lock if its holder dies."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime

from filelock import FileLock, Timeout

from ..errors import RefreshError
from ..folder import PlantFolder

_PATIENCE_SECONDS = 2


@contextmanager
def holding(folder: PlantFolder, purpose: str | None) -> Iterator[None]:
    """With a `purpose`, leaves word of who holds the plant; without, writes nothing."""
    folder.out.mkdir(exist_ok=True)
    lock, holder = FileLock(folder.out / ".lock"), folder.out / ".holder"
    try:
        lock.acquire(timeout=_PATIENCE_SECONDS)
    except Timeout:
        who = "another plantkpi command"
        with suppress(OSError):
            who = holder.read_text("utf-8") or who
        raise RefreshError(
            f"{folder.root} is held by {who}. Wait for it to finish, or end that process."
        ) from None
    try:
        if purpose:
            since = datetime.now().astimezone().isoformat(" ", "seconds")
            process = f"process {os.getpid()} on {socket.gethostname()}"
            holder.write_text(f"{purpose} ({process}, since {since})", "utf-8")
        yield
    finally:
        if purpose:
            # Windows refuses while a second refresh is reading it.
            with suppress(OSError):
                holder.unlink()
        lock.release()
