"""CSV and other text with one row to a line."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ....schemas.sources import Source
from .. import limits
from .decoding import TextFile
from .last_line import MAY_BE_CUT, ending
from .records import ALIGNED, MOST_LINES_IN_A_ROW, Record, records, split, with_doubled_quotes
from .table import CUT_OFF, FLAW, HEAD_ROWS, SURPLUS, Chunk, Fits, Row, Table, filled, likely_header

_MARKS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas"}
_SPACES = {ALIGNED: "runs of spaces", " ": "spaces"}
_UNCLOSED = "a quote opens and is never closed"


def delimited_table(file: TextFile, head: list[str], source: Source, fits: Fits) -> Table:
    declared = re.fullmatch(r'"?sep=(.)"?\W*', head[0], re.IGNORECASE)
    if declared:
        head = ["", *head[1:]]
    given = source.separator or (declared[1] if declared and declared[1].isascii() else None)
    text = "\n".join(head)
    separators = [given] if given else [s for s in _MARKS | _SPACES if s in text]
    separators = separators or [","]
    if source.header:
        separator = _steadiest(head, separators, len(source.header))
        names: Row = source.header
        skipped = int(bool(declared))
    else:
        separator, header = _header(head, separators, fits)
        names, skipped = header.cells, header.line + header.text.count("\n") + 1
    limits.check(len(names), limits.COLUMNS, "columns")
    rows = records(head[skipped:], separator, len(names))
    sample = [record.cells for record in rows if filled(record.cells)]
    # The source's header may name only the first of the columns.
    is_width_known = (
        not source.header or sum(len(r) > len(names) for r in sample) <= len(sample) / 2
    )
    body = _Body(file, separator, len(names), skipped, is_width_known, source.cumulative)
    mark = (_MARKS | _SPACES).get(separator, f"'{separator}'")
    return Table(
        form=f"{file.encoding} text separated by {mark}, "
        + ("no header" if source.header else f"header on line {skipped}"),
        names=names,
        sample=sample,
        chunks=body.chunks,
        decimal="." if separator == "," else None,
        assumptions=file.assumptions,
    )


def _header(head: list[str], separators: list[str], fits: Fits) -> tuple[str, Record]:
    """The first row that fits under any separator; failing that, the likeliest one."""
    marks = [separator for separator in separators if separator not in _SPACES]
    for group in (marks, [separator for separator in separators if separator in _SPACES]):
        for readings in zip(*(records(head, separator) for separator in group), strict=False):
            # The spaces in `Start of stop,End of stop` separate nothing.
            if group is not marks and any(mark in readings[0].text for mark in marks):
                continue
            fitting = [(s, row) for s, row in zip(group, readings, strict=True) if fits(row.cells)]
            if fitting:
                return max(fitting, key=lambda each: len(each[1].cells) * (each[0] != " "))
    separator = _steadiest(head, separators)
    rows = list(records(head, separator))
    return separator, rows[likely_header([row.cells for row in rows])]


def _steadiest(head: list[str], separators: list[str], width: int | None = None) -> str:
    """The separator that splits most lines alike: into at least `width` cells, if that is known."""
    lines = [line for line in head if line.strip()]

    def steadiness(separator: str) -> tuple[bool, bool, int]:
        widths = Counter(len(split(line, separator)[0]) for line in lines)
        if width:
            alike = sum(count for cells, count in widths.items() if cells >= width)
        else:
            alike = max((count for cells, count in widths.items() if cells > 1), default=0)
        return alike > len(lines) / 2, separator != " ", alike

    return "\t" if width == 1 else max(separators, key=steadiness)


@dataclass(frozen=True)
class _Body:
    file: TextFile
    separator: str
    width: int
    skipped: int
    is_width_known: bool
    is_counter: bool

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        line = self.skipped + 1
        earlier = b""
        for block in self._blocks():
            if not block.endswith(b"\n"):
                last_lines = earlier[-50_000:].decode(errors="ignore").split("\n")[1:-1]
                yield self._line_by_line(block, line, wanted, last_lines[-HEAD_ROWS:])
            elif (cells := self._at_once(block, wanted)) is not None:
                yield Chunk(cells, _Lines(block, line).at)
                line += cells.height
            else:
                yield self._line_by_line(block, line, wanted)
                line += block.count(b"\n")
            earlier = b"\n" + block if len(block) < 50_000 else block

    def _blocks(self) -> Iterator[bytes]:
        """The lines below the header, never parted within a quoted line break."""
        to_skip, held = self.skipped, b""
        for block in self.file.blocks():
            if to_skip:
                *skipped, block = block.split(b"\n", to_skip)
                to_skip -= len(skipped)
                if to_skip:
                    continue
            block, held = held + self._unescaped(block), b""
            cut = _last_row_end(block)
            if cut:
                yield block[:cut]
            held = block[cut:]
        if held:
            yield held

    def _unescaped(self, block: bytes) -> bytes:
        if b"\\" not in block or b'\\"' not in block:
            return block
        lines = block.decode().split("\n")
        return "\n".join(with_doubled_quotes(line, self.separator) for line in lines).encode()

    def _at_once(self, block: bytes, wanted: Sequence[int]) -> pl.DataFrame | None:
        """The fast way, for a block in which each line is a row and quotes are tidy."""
        is_quoted = b'"' in block
        if self.separator in _SPACES or (is_quoted and f'{self.separator} "'.encode() in block):
            return None
        names = [*map(str, range(self.width)), SURPLUS]
        with suppress(pl.exceptions.PolarsError):
            cells = pl.read_csv(
                self.separator.join(names).encode() + b"\n" + block,
                separator=self.separator,
                quote_char='"' if is_quoted else None,
                infer_schema=False,
                columns=[names[at] for at in wanted] + [SURPLUS] * self.is_width_known,
                truncate_ragged_lines=True,
            )
            if not is_quoted or cells.height == block.count(b"\n"):
                return cells
        return None

    def _line_by_line(
        self, block: bytes, first: int, wanted: Sequence[int], earlier: list[str] | None = None
    ) -> Chunk:
        """`earlier` is given with the end of a file that has no last line end."""
        lines = block.decode().removesuffix("\n").split("\n")
        rows = list(records(lines, self.separator, self.width))
        flaws = [_UNCLOSED if row.is_unclosed else None for row in rows]
        if earlier is not None:
            before = [*records(earlier, self.separator, self.width), *rows[:-1]]
            match ending(last := rows[-1], before, wanted, self.width, self.is_counter):
                case "cut":
                    flaws[-1] = CUT_OFF
                case "doubtful":
                    message = MAY_BE_CUT.format(line=first + last.line, value=last.cells[-1][:80])
                    self.file.assumptions.append(("last_line", message))
        positions = {str(at): at for at in wanted}
        if self.is_width_known:
            positions[SURPLUS] = self.width
        cells = {
            name: [row.cells[at] or None if at < len(row.cells) else None for row in rows]
            for name, at in positions.items()
        }
        numbers = pl.Series([first + row.line for row in rows])
        texts = pl.Series([row.text for row in rows])
        return Chunk(
            pl.DataFrame(cells | {FLAW: flaws}, schema=dict.fromkeys([*cells, FLAW], pl.String)),
            lambda at: (numbers.gather(at), texts.gather(at)),
        )


@dataclass
class _Lines:
    """A block is split into lines only if a row of it is in doubt, and then only once."""

    block: bytes
    first: int

    @cached_property
    def _texts(self) -> pl.Series:
        return pl.Series([self.block.decode()]).str.split("\n").explode(empty_as_null=False)

    def at(self, rows: pl.Series) -> tuple[pl.Series, pl.Series]:
        return rows.cast(pl.Int64) + self.first, self._texts.gather(rows)


def _last_row_end(block: bytes) -> int:
    """The end of the last line that is not inside quotes, as far as counting them can tell."""
    end = cut = block.rfind(b"\n") + 1
    quotes = block.count(b'"', 0, cut) if b'"' in block else 0
    for _ in range(MOST_LINES_IN_A_ROW):
        if quotes % 2 == 0:
            return cut
        before = block.rfind(b"\n", 0, cut - 1) + 1
        quotes -= block.count(b'"', before, cut)
        cut = before
    return end
