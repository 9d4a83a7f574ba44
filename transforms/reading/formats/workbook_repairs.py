"""Rewrites what fastexcel would misread in a zipped workbook."""

import re
import zipfile
from collections.abc import Callable
from io import BytesIO

SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
# As a script writes a formula: without the value that a spreadsheet would store beside it.
_UNCALCULATED = re.compile(rb'(<c r="\w+"(?: s="\d+")?)><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_WORKBOOK_PROPERTIES = re.compile(rb"<(?:\w+:)?workbookPr\b(?![^>]*date1904)[^>]*/>")
_ODS_TIME = re.compile(rb'office:time-value="([^"]*)"')
_ISO_DURATION = re.compile(rb"PT(\d+)H(\d\d)M(\d\d(?:\.\d+)?)S")


def repaired(content: bytes) -> bytes:
    repairs: dict[str, Callable[[bytes], bytes]] = {
        "xl/workbook.xml": _with_one_date_system,
        "content.xml": _times_as_text,
    }
    with zipfile.ZipFile(BytesIO(content)) as archive:
        changed = {}
        for name in archive.namelist():
            if repair := _errors_as_text if SHEET.fullmatch(name) else repairs.get(name):
                part = archive.read(name)
                if (mended := repair(part)) != part:
                    changed[name] = mended
        if not changed:
            return content
        with zipfile.ZipFile(rewritten := BytesIO(), "w") as target:
            for name in dict.fromkeys(archive.namelist()):
                target.writestr(name, changed.get(name) or archive.read(name))
    return rewritten.getvalue()


def _errors_as_text(sheet: bytes) -> bytes:
    """A failed or uncalculated formula is read as empty, which in a quantity is none."""
    sheet = sheet.replace(b' t="e"', b' t="str"')
    if b"<f>" in sheet:
        sheet = _UNCALCULATED.sub(rb'\1 t="str"><v>#UNCALCULATED!</v></c>', sheet)
    return sheet


def _with_one_date_system(book: bytes) -> bytes:
    """A second workbookPr, as in Excel 2013's extensions, is read as a return to 1900."""
    return _WORKBOOK_PROPERTIES.sub(b"", book) if b"date1904" in book else book


def _times_as_text(content: bytes) -> bytes:
    """OpenDocument's times of day and durations are read as empty."""

    def text(found: re.Match[bytes]) -> bytes:
        return b'office:string-value="%s"' % _ISO_DURATION.sub(rb"\1:\2:\3", found[1])

    return _ODS_TIME.sub(text, content)
