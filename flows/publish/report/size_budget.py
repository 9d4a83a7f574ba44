"""Keeping the report small enough to mail, however large the plant."""

from collections.abc import Callable, Sequence

from .areas import Area

# Of 5 MB. The rest is for the scripts and the data quality.
_BYTES = 3_700_000


class SizeBudget:
    """The bytes that are left for the areas. What is asked for first is served first."""

    def __init__(self) -> None:
        self._left = _BYTES

    def fill(self, part: Callable[[Area, int], str], areas: Sequence[Area]) -> list[str]:
        """The part for as many of the first areas as fit. The others' are not rendered."""
        parts = []
        for number, area in enumerate(areas, 1):
            html = part(area, number)
            self._left -= len(html.encode("utf-8"))
            if self._left < 0:
                break
            parts.append(html)
        return parts
