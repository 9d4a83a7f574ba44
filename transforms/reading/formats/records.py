"""Splits lines into cells one at a time: for the head of a file, and for untidy quoting."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from .table import Row

# Columns lined up with spaces: single spaces are then part of the text.
ALIGNED = "  "
MOST_LINES_IN_A_ROW = 100

_CLOCK = re.compile(r"\d{1,2}:\d\d\S*|[AP]M", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Record:
    line: int
    text: str
    cells: Row
    is_unclosed: bool = False


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    between = {" ": r"[ \t]+", ALIGNED: r" {2,}"}.get(separator, re.escape(separator))
    padding = "" if separator.startswith(" ") else " *"
    quoted = rf'{padding}"((?:[^"]|"")*+)"{padding}'
    return re.compile(rf"(?:{quoted}|(.*?))(?:({between})|\Z)", re.DOTALL)


def with_doubled_quotes(text: str, separator: str) -> str:
    """Respells quotes that a backslash escapes, unless the row is sound as it is."""

    def strays(row: str) -> int:
        return sum('"' in (found[2] or "") for found in _cell_pattern(separator).finditer(row))

    if '\\"' not in text or not (as_written := strays(text)):
        return text
    respelled = re.sub(r'\\(["\\])', lambda found: '""' if found[1] == '"' else found[1], text)
    return respelled if strays(respelled) < as_written else text


def split(text: str, separator: str) -> tuple[list[str], bool]:
    """The cells, and whether one of them opens a quote that it does not close."""
    if separator.startswith(" "):
        text = text.strip()
    elif '"' not in text:
        return text.split(separator), False
    text = with_doubled_quotes(text, separator)
    cells, is_unclosed = [], False
    for found in _cell_pattern(separator).finditer(text):
        quoted, bare, follows = found.groups()
        cells.append(bare if quoted is None else quoted.replace('""', '"'))
        is_unclosed |= quoted is None and bare.lstrip().startswith('"') and bare.count('"') % 2 == 1
        if follows is None:
            break
    return cells, is_unclosed


def records(lines: Sequence[str], separator: str, width: int = 0) -> Iterator[Record]:
    """Rows of about `width` cells, with the positions in `lines` at which they begin."""
    at = 0
    while at < len(lines):
        cells, is_unclosed = split(lines[at], separator)
        record = Record(at, lines[at], cells, is_unclosed)
        if is_unclosed:
            record = _continued(lines, at, separator, width) or record
        if separator == " " and 0 < width < len(cells):
            record = Record(at, record.text, _with_whole_times(cells, width), is_unclosed)
        yield record
        at += record.text.count("\n") + 1


def _continued(lines: Sequence[str], at: int, separator: str, width: int) -> Record | None:
    """The row with its quoted line breaks, unless a stray quote would swallow whole rows."""
    for last in range(at + 1, min(len(lines), at + MOST_LINES_IN_A_ROW)):
        if '"' in lines[last]:
            parts = lines[at : last + 1]
            cells, is_unclosed = split(text := "\n".join(parts), separator)
            if width > 1 and all(part.count(separator) >= width - 1 for part in parts):
                return None
            if not is_unclosed:
                found = _cell_pattern(separator).finditer(with_doubled_quotes(text, separator))
                bare = (cell[2] or "" for cell in found)
                return None if any("\n" in cell for cell in bare) else Record(at, text, cells)
    return None


def _with_whole_times(cells: Row, width: int) -> Row:
    """Joins each time of day to the date before it, where the space between split them."""
    whole: list[str] = []
    for at, cell in enumerate(cells):
        if whole and len(whole) + len(cells) - at > width and _CLOCK.fullmatch(cell):
            whole[-1] += f" {cell}"
        else:
            whole.append(cell)
    return whole
