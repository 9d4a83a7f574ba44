"""Messages, and their delivery to all addresses at once within one time limit."""

import json
import re
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import psutil

from ..cli.terminal import printable
from .addresses import Address

PATIENCE_SECONDS = 20.0
_LONGEST_PARAGRAPH = 1000
_MENTION = re.compile(r"@(?=everyone|here|channel|all\b)|(?<=<)@|<(?=/?at>)", re.IGNORECASE)


@dataclass(frozen=True)
class Message:
    """Plain text, which Apprise escapes for each service. `tone` is one of its notify types."""

    title: str
    body: str
    tone: str
    attachment: str | None

    @classmethod
    def of(
        cls,
        plant: str,
        subject: str,
        paragraphs: Iterable[str],
        tone: str = "info",
        attachment: Path | None = None,
    ) -> Self:
        """`subject` must be our own words, since Apprise does not escape a title."""
        name = " ".join(re.sub(r"[^\w.,'-]|_", " ", plant).split())[:60]
        body = "\n\n".join(map(_plain, paragraphs))
        file = str(attachment.absolute()) if attachment else None
        return cls(f"{name or 'plantkpi'}: {subject}", body, tone, file)


def _plain(text: str) -> str:
    line = printable(" ".join(text.split())).encode(errors="replace").decode()
    if len(line) > _LONGEST_PARAGRAPH:
        line = f"{line[:_LONGEST_PARAGRAPH]} ..."
    # Chat services act on a mention even in plain text.
    return _MENTION.sub("\\g<0>\N{ZERO WIDTH SPACE}", line)


def deliver(jobs: Sequence[tuple[Address, Message | None]]) -> list[str | None]:
    """For each job, why it failed, or None. Without a message, the address is only called."""
    if not jobs:
        return []
    request = json.dumps([(address.url, message and asdict(message)) for address, message in jobs])
    command = [sys.executable, "-P", str(Path(__file__).with_name("sender.py"))]
    unanswered = "The process that sends it ended early."
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as sender:
        try:
            lines, _ = sender.communicate(request.encode(), PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            _end(sender)
            lines, _ = sender.communicate()
            unanswered = f"There was no answer within {PATIENCE_SECONDS:g} s."
        except BaseException:
            _end(sender)
            raise
    faults = dict(map(json.loads, lines.split(b"\n")[:-1]))
    return [
        faults[index] and address.hidden_in(faults[index]) if index in faults else unanswered
        for index, (address, _) in enumerate(jobs)
    ]


def _end(sender: "subprocess.Popen[bytes]") -> None:
    # On Windows, a virtual environment's python.exe only launches the real one.
    with suppress(psutil.NoSuchProcess):
        for child in psutil.Process(sender.pid).children():
            child.kill()
    sender.kill()
