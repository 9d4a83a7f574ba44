"""Turns the bytes of a text file into blocks of whole lines: UTF-8, with LF line ends."""

import codecs
import gzip
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import filterfalse
from pathlib import Path

from ....schemas.sources import Source
from .. import limits
from ..result import RefusedFile

BLOCK_BYTES = 16_000_000
GZIP = b"\x1f\x8b"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1251", "cp1254", "cp1253", "cp1257", "cp1255", "cp1256", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "cp850"),
)
_DIGITS_ALIKE = bytes.maketrans(b"123456789", b"000000000")
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")
# Western words have an accent or a sign here and there; other scripts have nothing else.
_LOOKS_WESTERN = re.compile(rb"[\x80\x84\x85\x8a\x8e\x91-\x97\x99\x9a\x9c\x9e\xa0-\xff]{1,2}")
_NAME_ENCODING = (
    'Name its code page in the source, such as encoding = "cp1250", or save it as UTF-8.'
)


def unpacked(path: Path, size: int) -> Iterator[bytes]:
    """The file's content in pieces of `size`, out of gzip if it is in it."""
    with path.open("rb") as file:
        if not file.peek(2).startswith(GZIP):
            yield from iter(lambda: file.read(size), b"")
            return
        try:
            with gzip.open(file) as content:
                while piece := content.read(size):
                    limits.check_unpacked(content.tell(), file.tell(), limits.UNPACKED_BYTES)
                    yield piece
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise RefusedFile(
                "the gzip file is cut off or damaged. Wait for its export to finish, or repeat it."
            ) from None


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, from the byte-order mark or from every other byte being zero."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


class TextFile:
    def __init__(self, path: Path, source: Source) -> None:
        self._path = path
        self._source = source
        self.encoding = "utf-8"
        self.assumptions: list[tuple[str, str]] = []

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        """Each block ends with a line end. The last one does only if the file does."""
        return map(self._plain, self._undecoded_blocks(size or BLOCK_BYTES))

    def _undecoded_blocks(self, size: int) -> Iterator[bytes]:
        rest = b""
        for piece in self._narrow_pieces(size):
            # A CR at the very end may be the first part of a line end.
            cut = piece.rfind(b"\n") + 1 or piece.rstrip(b"\r").rfind(b"\r") + 1
            if cut:
                yield b"".join((rest, memoryview(piece)[:cut]))
                rest = piece[cut:]
            else:
                rest += piece
            limits.check(len(rest), limits.LINE_BYTES, "bytes in a line")
        if rest := rest.rstrip(b"\x00\x1a"):
            yield rest

    def _narrow_pieces(self, size: int) -> Iterator[bytes]:
        decoder = None
        for number, piece in enumerate(unpacked(self._path, size)):
            if number == 0 and (wide := wide_encoding(piece)):
                self.encoding = wide
                decoder = codecs.getincrementaldecoder(wide)(errors="replace")
            yield decoder.decode(piece).encode() if decoder else piece

    def _plain(self, block: bytes) -> bytes:
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n")
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        at = 0
        while len(block) - at > limits.LINE_BYTES:
            line_end = block.rfind(b"\n", at, at + limits.LINE_BYTES + 1)
            limits.check(limits.LINE_BYTES + (line_end < 0), limits.LINE_BYTES, "bytes in a line")
            at = line_end + 1
        if block.isascii():
            return block
        # Files that were joined together have a byte-order mark at each seam.
        block = block.replace(codecs.BOM_UTF8, b"")
        try:
            codecs.utf_8_decode(block, "strict", False)
        except UnicodeDecodeError:
            return self._from_code_page(block).encode()
        return block if block.endswith(b"\n") else block.decode(errors="ignore").encode()

    def _from_code_page(self, block: bytes) -> str:
        if self.encoding == "utf-8":
            self.encoding = self._source.encoding or self._likely_page()
        if self.encoding not in ("utf-8", _WESTERN):
            return block.decode(self.encoding, errors="replace")
        # Whatever is valid UTF-8 stays: rows may have been added by another program.
        return _NOT_ASCII.sub(lambda run: _as_utf8(run[0]), block).decode()

    def _likely_page(self) -> str:
        """From the whole file. With all digits made 0, few of its lines differ."""
        lines: Counter[bytes] = Counter()
        for block in self._undecoded_blocks(BLOCK_BYTES):
            if not block.isascii():
                bare = block.replace(codecs.BOM_UTF8, b"").translate(_DIGITS_ALIKE)
                lines.update(filterfalse(bytes.isascii, bare.splitlines()))
        return self._page_of(b"\n".join(lines)) or self._assume_western(lines)

    def _page_of(self, lines: bytes) -> str | None:
        """The code page in which the file has most of the source's own accented words."""
        source = self._source
        named = [*source.columns.values(), *source.where.values(), source.machine_columns]
        words = [*source.states, *source.reasons, *source.results, *source.where]
        words += [word for each in named for word in ([each] if isinstance(each, str) else each)]
        words = [word.casefold() for word in words if not word.isascii()]
        words = [re.sub("[0-9]", "0", word) for word in words]
        texts = ((page, lines.decode(page, "replace").casefold()) for page in _CODE_PAGES if words)
        found = {page: sum(word in text for word in words) for page, text in texts}
        return max(found, key=found.__getitem__) if any(found.values()) else None

    def _assume_western(self, lines: Counter[bytes]) -> str:
        runs: Counter[bytes] = Counter()
        for line, count in lines.items():
            for run in _NOT_ASCII.findall(line):
                runs[run] += count
        strays = {run: count for run, count in runs.items() if _as_utf8(run) != run}
        foreign = sum(n for run, n in strays.items() if not _LOOKS_WESTERN.fullmatch(run))
        if foreign > sum(strays.values()) / 4:
            raise RefusedFile(f"the text is neither UTF-8 nor Western European. {_NAME_ENCODING}")
        stray = next(iter(strays))
        line = next(line for line in lines if stray in line)
        around = line[max(0, line.find(stray) - 20) : line.find(stray) + 20]
        word = next(w for w in re.findall(rb"[A-Za-z\x80-\xff]+", around) if not w.isascii())
        message = (
            f"The text is not UTF-8 and was read as Windows-1252, which gives "
            f"'{_as_utf8(word).decode()}'. If that is right, add encoding = \"{_WESTERN}\" to the "
            "source; if not, name the right code page there."
        )
        self.assumptions.append(("encoding", message))
        return _WESTERN


def _as_utf8(run: bytes) -> bytes:
    try:
        return run.decode().encode()
    except UnicodeDecodeError:
        return run.decode(_WESTERN, errors="replace").encode()
