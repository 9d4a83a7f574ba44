"""Refuses a zipped workbook that would exhaust the memory."""

import re
import zipfile
from io import BytesIO

from .. import limits
from ..result import RefusedFile
from .merged_ranges import column_number
from .workbook_repairs import SHEET

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def check_size(content: bytes) -> None:
    with zipfile.ZipFile(BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits.check_unpacked(size, len(content), limits.IN_MEMORY_BYTES)
        for name in archive.namelist():
            if SHEET.fullmatch(name):
                with archive.open(name) as sheet:
                    stated = _area(_DIMENSION.findall(start := sheet.read(4096)))
                    # Formatting alone widens the stated range, but takes no memory.
                    if not 1 < stated <= limits.SHEET_CELLS:
                        stated = _area(_FILLED_CELL.findall(start + sheet.read()))
                if stated > limits.SHEET_CELLS:
                    raise RefusedFile(
                        f"a sheet spans more than the limit of {limits.SHEET_CELLS:,} cells. "
                        "Delete stray cells far from the table, or save the table as CSV."
                    )


def _area(cells: list[tuple[bytes, bytes]]) -> int:
    """How many cells lie between A1 and the farthest row and column of these."""
    letters = max((column for column, _ in cells), key=lambda c: (len(c), c), default=b"")
    return column_number(letters) * max((int(row) for _, row in cells), default=0)
