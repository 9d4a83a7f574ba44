"""The day from which a workbook counts its serial dates. fastexcel does not tell."""

import re
import struct
import zipfile
from collections.abc import Iterator
from datetime import date
from io import BytesIO

from .table import DAY_ZERO_1900

_DAY_ZERO_1904 = date(1904, 1, 1)
_XLSX_1904 = re.compile(rb"""<(?:\w+:)?workbookPr\s[^>]*\bdate1904\s*=\s*["'](?:1|true)["']""")
_ODS_NULL_DATE = re.compile(rb"""<table:null-date\s[^>]*date-value=["'](\d{4}-\d\d-\d\d)""")
# Record types in [MS-XLSB] and [MS-XLS].
_BRT_WB_PROP = 153
_DATE_1904, _EOF = 0x22, 0x0A
_MINI_SECTOR_BYTES = 64


def day_zero(content: bytes) -> date:
    """The date of serial 0, in any format of workbook."""
    if not content.startswith(b"PK"):
        return _DAY_ZERO_1904 if _xls_is_1904(_xls_stream(content)) else DAY_ZERO_1900
    with zipfile.ZipFile(BytesIO(content)) as archive:
        for name in archive.namelist():
            match re.split(r"[/\\]", name.lower()):
                case [*_, "workbook.xml"] if _XLSX_1904.search(archive.read(name)):
                    return _DAY_ZERO_1904
                case [*_, "workbook.bin"] if _xlsb_is_1904(archive.read(name)):
                    return _DAY_ZERO_1904
                case ["content.xml"] if found := _ODS_NULL_DATE.search(archive.read(name)):
                    return date.fromisoformat(found[1].decode())
    return DAY_ZERO_1900


def _xlsb_is_1904(part: bytes) -> bool:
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
        kind, record = number(), stream.read(number())
        if kind == _BRT_WB_PROP:
            return bool(record[0] & 1)
    return False


def _xls_is_1904(stream: bytes) -> bool:
    at, kind = 0, None
    while at + 4 < len(stream) and kind != _EOF:
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _DATE_1904:
            return stream[at + 4] == 1
        at += 4 + size
    return False


def _xls_stream(content: bytes) -> bytes:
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
