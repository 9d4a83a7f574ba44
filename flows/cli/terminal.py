"""Writing to the terminal. Users' text is never taken for markup."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _console(stderr: bool) -> Console:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=stderr)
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
