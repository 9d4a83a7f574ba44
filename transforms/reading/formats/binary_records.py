"""The records of binary workbooks, for what fastexcel does not tell."""

import struct
from collections.abc import Iterator
from io import BytesIO

_XLS_BOF, _XLS_EOF = 0x809, 0x0A
_MINI_SECTOR_BYTES = 64


def xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """The type and the content of each record ([MS-XLSB])."""
    stream = BytesIO(part)

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            byte = stream.read(1)[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    while stream.tell() < len(part):
        yield number(), stream.read(number())


def xls_records(stream: bytes, at: int = 0) -> Iterator[tuple[int, bytes]]:
    """Those of the workbook's settings, or of the sheet that begins `at` a place ([MS-XLS])."""
    # A chart has a beginning and an end of its own within its sheet.
    depth = 0
    while at + 4 < len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _XLS_BOF) - (kind == _XLS_EOF)
        if kind == _XLS_EOF and depth <= 0:
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def xls_stream(content: bytes) -> bytes:
    """The workbook's records, out of the sectors of a compound file ([MS-CFB])."""
    size = 1 << struct.unpack_from("<H", content, 30)[0]
    directory, _, smallest, mini_fat, _, more, _ = struct.unpack_from("<7I", content, 48)
    sectors = _pieces(content[size:], size)
    listed = _numbers(content[76:512])
    for _ in sectors:
        if more >= len(sectors):
            break
        *others, more = _numbers(sectors[more])
        listed += others
    fat = _numbers(b"".join(sectors[at] for at in listed[: len(sectors)] if at < len(sectors)))
    entries = _pieces(b"".join(_chain(directory, sectors, fat)), 128)
    places = [struct.unpack_from("<II", entry, 116) for entry in entries]
    names = [entry[:64].decode("utf-16-le", "replace").split("\0")[0].lower() for entry in entries]
    first, length = places[names.index("workbook" if "workbook" in names else "book")]
    if length < smallest:
        mini_stream = b"".join(_chain(places[0][0], sectors, fat))
        fat = _numbers(b"".join(_chain(mini_fat, sectors, fat)))
        sectors = _pieces(mini_stream, _MINI_SECTOR_BYTES)
    return b"".join(_chain(first, sectors, fat))


def _chain(at: int, sectors: list[bytes], following: list[int]) -> Iterator[bytes]:
    # Counted, because the chain of a damaged file may run in a circle.
    for _ in sectors:
        if at >= len(sectors):
            return
        yield sectors[at]
        at = following[at]


def _pieces(content: bytes, size: int) -> list[bytes]:
    return [content[at : at + size] for at in range(0, len(content), size)]


def _numbers(content: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(content) // 4}I", content))
