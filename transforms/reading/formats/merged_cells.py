"""What merged cells mean: headings over several rows, and one value for several cells."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import polars as pl

from .merged_ranges import Merge
from .table import Fits, Row, likely_header

_MOST_HEADING_ROWS = 4
_TIME = re.compile(r"\d:\d\d|\d[-/.]\d+[-/.]\d")


def find_header(head: Sequence[Row], merges: Sequence[Merge], fits: Fits) -> tuple[Row, int]:
    """The headings, and the number of rows down to the last of them."""
    merges = [m for m in merges if m.bottom < len(head) and head[m.top][m.left].strip()]
    for at, row in enumerate(head):
        for names, skipped in (*_stacked(head, at, merges, fits), (row, at + 1)):
            if fits(names):
                return names, skipped
    at = likely_header(head)
    top = min((m.top for m in merges if m.top <= at <= m.bottom and m.top < m.bottom), default=at)
    is_stacked = any(m.top == top < m.bottom for m in merges)
    stacked = _stacked(head, top, merges, fits) if is_stacked else iter(())
    return next(stacked, (head[at], at + 1))


def _stacked(
    head: Sequence[Row], top: int, merges: Sequence[Merge], fits: Fits
) -> Iterator[tuple[Row, int]]:
    """Readings of headings that begin in this row and go on below: short names, then full ones."""
    last = max([top + 1, *(m.bottom for m in merges if m.top == top)])
    if last >= min(len(head), top + _MOST_HEADING_ROWS) or not _is_stack(
        head, top, last, merges, fits
    ):
        return
    stands_alone = fits(head[last])
    own = [m for m in merges if top <= m.top <= last]
    short, full = [], []
    for column in range(len(head[top])):
        over = [m for m in own if m.left <= column <= m.right]
        cells = {row: head[row][column] for row in range(top, last + 1)}
        groups = {m.top: head[m.top][m.left] for m in over if m.left < m.right and m.bottom < last}
        if stands_alone:
            lowest = next((m.top for m in over if m.bottom == last), last)
            short.append(cells[lowest].strip())
        else:
            below = _joined({row: cell for row, cell in cells.items() if row not in groups})
            short.append(below or _joined(cells))
        full.append(_joined(cells | groups) if short[-1] else "")
    uses = Counter(short)
    yield [s if uses[s] == 1 else f for s, f in zip(short, full, strict=True)], last + 1
    yield full, last + 1


def _is_stack(
    head: Sequence[Row], top: int, last: int, merges: Sequence[Merge], fits: Fits
) -> bool:
    upper = [m for m in merges if m.top == top]
    lower = {at: cell.strip() for at, cell in enumerate(head[last]) if cell.strip()}
    if not upper or any(map(_TIME.search, lower.values())):
        return False
    if any(m.bottom > top for m in upper):
        return True
    # Cells that are merged only across may be a title, or a heading that is merely wide.
    if any(m.top == last for m in merges) or any(cell[0].isdigit() for cell in lower.values()):
        return False
    return not fits(head[top]) or all(any(m.left <= at <= m.right for m in upper) for at in lower)


def _joined(cells: dict[int, str]) -> str:
    return " ".join(filter(None, map(str.strip, cells.values())))


def spread(
    body: pl.DataFrame, merges: Sequence[Merge], names: Row
) -> tuple[pl.DataFrame, dict[str, pl.Series]]:
    """Gives a merged cell's value to all that it covers. Also the rows of the copies, by column.

    A row with no value of its own stays empty, and a banner across the table stays in one cell.
    """
    merges = [m for m in merges if 0 <= m.top < body.height]
    if not merges:
        return body, {}
    own = body.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_list()
    named = [at for at, name in enumerate(names[: body.width]) if name.strip()]
    copies: dict[int, dict[int, str]] = defaultdict(dict)
    for top, bottom, left, right in merges:
        value = body.item(top, left)
        if value is None or (own[top] == 1 and top == bottom):
            continue
        rows = [row for row in range(top, min(bottom + 1, body.height)) if own[row]]
        for column in (at for at in named if left <= at <= right):
            copies[column] |= {row: value for row in rows if (row, column) != (top, left)}
    places = {str(at): pl.Series(list(cells), dtype=pl.UInt32) for at, cells in copies.items()}
    return body.with_columns(
        body[str(at)].scatter(places[str(at)], list(cells.values()))
        for at, cells in copies.items()
        if cells
    ), places
