"""The day from which a workbook counts its serial dates. fastexcel does not tell."""

import re
import zipfile
from datetime import date
from io import BytesIO

from .binary_records import xls_records, xls_stream, xlsb_records
from .table import DAY_ZERO_1900

_DAY_ZERO_1904 = date(1904, 1, 1)
_XLSX_1904 = re.compile(rb"""<(?:\w+:)?workbookPr\s[^>]*\bdate1904\s*=\s*["'](?:1|true)["']""")
_ODS_NULL_DATE = re.compile(rb"""<table:null-date\s[^>]*date-value=["'](\d{4}-\d\d-\d\d)""")
# Record types in [MS-XLSB] and [MS-XLS].
_BRT_WB_PROP = 153
_DATE_1904 = 0x22


def day_zero(content: bytes) -> date:
    """The date of serial 0, in any format of workbook."""
    if not content.startswith(b"PK"):
        return _DAY_ZERO_1904 if _xls_is_1904(xls_stream(content)) else DAY_ZERO_1900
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
    return next((bool(r[0] & 1) for kind, r in xlsb_records(part) if kind == _BRT_WB_PROP), False)


def _xls_is_1904(stream: bytes) -> bool:
    return next((r[0] == 1 for kind, r in xls_records(stream) if kind == _DATE_1904), False)
