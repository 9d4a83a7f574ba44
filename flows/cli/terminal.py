"""Writing to the terminal. Users' text is never taken for markup or for escape codes."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .streams import discard, until_closed

# The control characters but tab and newline, and those that reverse the text after them.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_WIDEST_TABLE = 100


class _Console(Console):
    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(printable(text), **options)

    def print(self, *objects: Any, **options: Any) -> None:
        with until_closed(self.file):
            super().print(*objects, **options)

    def on_broken_pipe(self) -> None:
        """rich would exit here, with status 1."""
        discard(self.file)


def _console(stderr: bool) -> Console:
    console = _Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=stderr)
    if not console.is_terminal:
        # A file or a pipe has no edge at which to fold a table.
        console.width = 100_000
    return console


out = _console(stderr=False)
err = _console(stderr=True)


def printable(text: str) -> str:
    """Without the characters that would steer a terminal."""
    return _CONTROL.sub("?", text)


def table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], right: Iterable[int] = ()
) -> Table:
    """`right` holds the indexes of the columns to align right."""
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    numbers = set(right)
    for index, header in enumerate(headers):
        drawn.add_column(
            Text(printable(header)),
            justify="right" if index in numbers else "left",
            overflow="fold",
        )
    for row in rows:
        drawn.add_row(*(Text(printable(cell)) for cell in row))
    return drawn


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], right: Iterable[int] = ()
) -> None:
    """Folds long cells, so that the table can be read in a log or a mail too."""
    out.print(table(headers, rows, right), width=_WIDEST_TABLE, soft_wrap=False)
