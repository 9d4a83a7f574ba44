"""What to say of a file that lacks a field. It may well have no column for it at all."""

import re
from collections.abc import Collection

from ...schemas.kinds import Kind
from .formats.table import Row

_VALUE = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d\d")
_IN_PARTS = "the times are in parts or in another sheet, shape them with a query"
_ONE_NAME = 'all rows are of one {0}, put {0} = "its name" in constants'
# For each field: what a file without such a column is likely to be, and what to do then.
_WITHOUT = {
    "machine": _ONE_NAME.format("machine"),
    "station": _ONE_NAME.format("station"),
    "state": 'the file lists only stops, put state = "down" in constants, and add gaps = "running" '
    "if the machines ran at all other times",
    "start": f'the rows are minutes lost by day or shift, use kind = "totals". If {_IN_PARTS}',
    "time": _IN_PARTS,
    "end": "the rows have a length instead, work out their end with a query",
    "count": "each row is one unit, put count = 1 in constants",
    "passed": "each row is a scrapped unit, put failed = 1 in constants",
    "failed": 'the file has only the good units, use kind = "counts" with good_only = true',
}


def lacking(kind: Kind, missing: list[str], names: Row, used: Collection[int]) -> str:
    opening = (
        f"no column is known to hold {' or '.join(missing)}; the columns are {_listed(names)}."
    )
    if any(map(_VALUE.search, names)):
        return (
            f"{opening} These look like values. If the file has no header, name its columns with "
            'header = ["...", "..."]. `plantkpi init` proposes the rest.'
        )
    spare = [name for at, name in enumerate(names) if at not in used and name.strip()]
    advice = []
    if spare:
        which = _listed(spare) if len(spare) == 1 else f"one of {_listed(spare)}"
        fields = [*missing, "result"] if "passed" in missing else missing
        example = spare[0].strip()[:40] if len(spare) == 1 else "..."
        advice.append(
            f"If {which} holds {' or '.join(fields)}, say so in the source's columns, as "
            f'{missing[0]} = "{example}".'
        )
    is_told = {"failed"} if "passed" in missing else set()
    advice += [f"If {_WITHOUT[f]}." for f in missing if f in _WITHOUT and f not in is_told]
    return " ".join([opening, *(advice or [f"Is it a table of {kind.name}?"])])


def _listed(names: Row) -> str:
    return ", ".join(f"'{name.strip()[:40]}'" for name in names[:30] if name.strip())
