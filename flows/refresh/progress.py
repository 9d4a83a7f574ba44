"""Showing which step a refresh is in: a bar on a terminal, a line for each long step in a log."""

import time
from typing import Self

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from ..cli.terminal import err

_QUIET_SECONDS = 5


class StepProgress:
    def __init__(self) -> None:
        self._bar = Progress(
            SpinnerColumn("line"),
            TextColumn("{task.description}"),
            BarColumn(),
            TimeElapsedColumn(),
            console=err,
            transient=True,
            disable=not err.is_terminal,
        )
        self._step = "Starting"
        self._task = self._bar.add_task(self._step, total=None)
        self._last_word = time.monotonic()

    def __enter__(self) -> Self:
        if err.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if err.is_terminal:
            self._bar.stop()

    def begin(self, step: str) -> None:
        self._step = step.replace("_", " ").capitalize()
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task(self._step, total=None)
        self._say(f"{self._step} ...")

    def advance(self, share: float) -> None:
        self._bar.update(self._task, total=1, completed=share)
        self._say(f"{self._step}: {share:.0%}")

    def _say(self, words: str) -> None:
        if not err.is_terminal and time.monotonic() - self._last_word > _QUIET_SECONDS:
            err.print(words)
            self._last_word = time.monotonic()
