"""Where a sheet's cells are merged, in any format of workbook. fastexcel does not tell."""

import re
import struct
import zipfile
from collections.abc import Iterator
from io import BytesIO
from typing import NamedTuple
from xml.parsers import expat

from .binary_records import xls_records, xls_stream, xlsb_records

_XLSX_MERGE = re.compile(rb"""mergeCell\s+ref\s*=\s*["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
# Record types in [MS-XLSB] and [MS-XLS].
_BRT_BUNDLE_SH, _BRT_MERGE_CELL = 156, 176
_BOUND_SHEET, _MERGE_CELLS = 0x85, 0xE5
# The first bytes of a BrtMergeCell: its type and its size.
_BRT_MERGE_START = b"\xb0\x01\x10"


class Merge(NamedTuple):
    """The first and last row and column, counted from 0."""

    top: int
    bottom: int
    left: int
    right: int


def merged_ranges(content: bytes, sheets: list[int]) -> list[list[Merge]]:
    """Of each of the sheets at these positions in the workbook."""
    if not content.startswith(b"PK"):
        stream = xls_stream(content)
        starts = [record[:4] for kind, record in xls_records(stream) if kind == _BOUND_SHEET]
        return [list(_of_xls(stream, int.from_bytes(starts[at], "little"))) for at in sheets]
    with zipfile.ZipFile(BytesIO(content)) as archive:
        parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        if "content.xml" in parts:
            found = _of_ods(archive.read(parts["content.xml"]))
            return [found[at] if at < len(found) else [] for at in sheets]
        paths = _sheet_paths(archive, parts)
        return [
            (_of_xlsb if paths[at].endswith(".bin") else _of_xlsx)(archive.read(parts[paths[at]]))
            for at in sheets
        ]


def column_number(letters: bytes) -> int:
    """A is 1."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet_paths(archive: zipfile.ZipFile, parts: dict[str, str]) -> list[str]:
    book = next(p for p in parts if p.rpartition("/")[2] in ("workbook.xml", "workbook.bin"))
    folder = book[: -len("workbook.xml")]
    links = archive.read(parts[f"{folder}_rels/{book.removeprefix(folder)}.rels"])
    targets = {link["Id"]: link["Target"].lower() for link in _elements(links, "Relationship")}
    listing = archive.read(parts[book])
    if book.endswith(".xml"):
        ids = [sheet["id"] for sheet in _elements(listing, "sheet")]
    else:
        ids = [
            record[12 : 12 + 2 * int.from_bytes(record[8:12], "little")].decode("utf-16-le")
            for kind, record in xlsb_records(listing)
            if kind == _BRT_BUNDLE_SH
        ]
    paths = [targets[each].lstrip("/") for each in ids]
    return [path if path in parts else folder + path for path in paths]


def _elements(xml: bytes, name: str) -> list[dict[str, str]]:
    """The attributes of each element of this name, without their prefixes."""
    found = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == name:
            found.append({key.rpartition(":")[2]: value for key, value in attributes.items()})

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.Parse(xml, True)
    return found


def _of_xlsx(sheet: bytes) -> list[Merge]:
    return [
        Merge(int(top) - 1, int(bottom) - 1, column_number(left) - 1, column_number(right) - 1)
        for left, top, right, bottom in _XLSX_MERGE.findall(sheet, sheet.rfind(b"sheetData") + 1)
    ]


def _of_xlsb(sheet: bytes) -> list[Merge]:
    records = xlsb_records(sheet) if _BRT_MERGE_START in sheet else ()
    return [Merge(*struct.unpack("<4I", each)) for kind, each in records if kind == _BRT_MERGE_CELL]


def _of_xls(stream: bytes, start: int) -> Iterator[Merge]:
    for kind, record in xls_records(stream, start):
        if kind == _MERGE_CELLS:
            yield from map(Merge._make, struct.iter_unpack("<4H", record[2:]))


def _of_ods(content: bytes) -> list[list[Merge]]:
    sheets: list[list[Merge]] = []
    row = rows = column = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, rows, column

        def number(of: str) -> int:
            return int(attributes.get(f"table:number-{of}", 1))

        if tag == "table:table":
            sheets.append([])
            row = rows = 0
        elif tag == "table:table-row":
            row, rows, column = row + rows, number("rows-repeated"), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            down, across = number("rows-spanned"), number("columns-spanned")
            if down * across > 1:
                sheets[-1].append(Merge(row, row + down - 1, column, column + across - 1))
            column += number("columns-repeated")

    if b"-spanned" in content:
        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parser.Parse(content, True)
    return sheets
