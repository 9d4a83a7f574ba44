"""A last line without a line end: its file may be finished, or still being written."""

import re
from collections.abc import Sequence
from typing import Literal

from .records import Record
from .table import filled

MAY_BE_CUT = (
    "Line {line}, the last, has no line end, and its last value '{value}' is shorter than others "
    "above it. It was loaded as it stands. If the file was still being written, the next refresh "
    "corrects it. If it is whole, end it with a line break."
)


def ending(
    last: Record, before: list[Record], wanted: Sequence[int], width: int, is_counter: bool
) -> Literal["whole", "doubtful", "cut"]:
    """How the line compares with the rows before it."""
    rows = [record.cells for record in before if filled(record.cells)]
    if last.is_unclosed or len(last.cells) < min([width, *map(len, rows)]):
        return "cut"
    at = len(last.cells) - 1
    if at not in wanted or not filled(last.cells) or last.text.endswith('"'):
        return "whole"
    value, others = last.cells[at].strip(), {row[at].strip() for row in rows if at < len(row)}
    is_doubtful = False
    # First with as many digits as the others have, then with any number of them.
    for digits in (r"\d", r"\d+"):
        own = re.sub(digits, "9", value)
        shapes = {re.sub(digits, "9", other) for other in others}
        longer = [shape for shape in shapes - {own} if shape.startswith(own)]
        # Part of a time is no time, and part of a counter's reading would pass for a reset.
        is_unusable = is_counter or any(re.search(r"9:9|9[-/.]9+[-/.]9|9{10}", s) for s in longer)
        if value and longer and own not in shapes and is_unusable:
            return "cut"
        is_doubtful |= bool(longer) and (own not in shapes or value.isdigit())
    return "doubtful" if is_doubtful else "whole"
