"""Reading the rows of a log of counts."""

from ..rows import Read, RowReader
from ..values.times import Cells


class CountReader(RowReader):
    def _values(self, cells: Cells) -> Read:
        return self._quantities(cells)
