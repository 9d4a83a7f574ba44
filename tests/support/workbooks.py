"""The least that makes a workbook in each format, in the 1900 or the 1904 date system.

A cell is text, a number, or a pair of a number and `DATE` or `DURATION`. A merge is its first and
last row and column, from 0.
"""

import io
import struct
import zipfile
from datetime import datetime, timedelta

import xlsxwriter

# Excel's built-in number formats.
DATE, DURATION = 22, 46
_STYLES = (0, DATE, DURATION)
_END = 0xFFFFFFFE


def _cells(row):
    return [cell if isinstance(cell, tuple) else (cell, 0) for cell in row]


def _zipped(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def xlsx(rows, is_1904, merges=()):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"date_1904": is_1904}) as book:
        sheet = book.add_worksheet()
        for top, bottom, left, right in merges:
            sheet.merge_range(top, left, bottom, right, "")
        for line, row in enumerate(rows):
            for place, (value, style) in enumerate(_cells(row)):
                sheet.write(line, place, value, book.add_format({"num_format": style}))
    return content.getvalue()


def xlsx_of_excel_2013(rows, is_1904, merges=()):
    """It has a second workbookPr, which does not name the date system."""
    with zipfile.ZipFile(io.BytesIO(xlsx(rows, is_1904, merges))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(
        b"</workbook>",
        b'<extLst><ext xmlns:x15="http://schemas.microsoft.com/office/spreadsheetml/2010/11/main">'
        b'<x15:workbookPr chartTrackingRefBase="1"/></ext></extLst>'
        b"</workbook>",
    )
    return _zipped(parts)


def ods(rows, is_1904, merges=()):
    zero = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30)

    spans = {
        (top, left): f' table:number-rows-spanned="{bottom - top + 1}"'
        f' table:number-columns-spanned="{right - left + 1}"'
        for top, bottom, left, right in merges
    }

    def cell(place, value, style):
        if value is None:
            return "<table:covered-table-cell></table:covered-table-cell>"
        if isinstance(value, str):
            typed = f'"string" office:string-value="{value}"'
        elif style == DATE:
            typed = f'"date" office:date-value="{(zero + timedelta(value)).isoformat()}"'
        elif style == DURATION:
            hours, minutes = divmod(round(value * 1440), 60)
            typed = f'"time" office:time-value="PT{hours:02}H{minutes:02}M00S"'
        else:
            typed = f'"float" office:value="{value}"'
        return (
            f"<table:table-cell office:value-type={typed}{spans.get(place, '')}></table:table-cell>"
        )

    lines = (
        "".join(cell((line, at), *each) for at, each in enumerate(_cells(row)))
        for line, row in enumerate(rows)
    )
    content = (
        "<office:document-content><office:body><office:spreadsheet><table:calculation-settings>"
        + '<table:null-date table:date-value="1904-01-01"/>' * is_1904
        + '</table:calculation-settings><table:table table:name="log">'
        + "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
        + "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return _zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def xlsb(rows, is_1904, merges=()):
    def record(kind, body=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind % 128 + 128, kind // 128])) + (
            bytes([len(body)]) + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    sheet += record(145)
    for line, row in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", line))
        for place, (value, style) in enumerate(_cells(row)):
            if value is None:
                continue
            cell = struct.pack("<II", place, _STYLES.index(style))
            is_text = isinstance(value, str)
            sheet += record(
                5 + is_text, cell + (text(value) if is_text else struct.pack("<d", value))
            )
    merged = b"".join(record(176, struct.pack("<4I", *merge)) for merge in merges)
    book = record(131) + record(153, struct.pack("<I8x", 0x10020 + is_1904)) + record(143)
    book += (
        record(156, bytes(8) + text("rId1") + text("log")) + record(144) + record(157) + record(132)
    )
    styles = record(617, struct.pack("<I", len(_STYLES)))
    styles += b"".join(record(47, struct.pack("<HH12x", 0, style)) for style in _STYLES)
    link = '<Relationships><Relationship Id="{}" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    return _zipped(
        {
            "_rels/.rels": link.format("rId1", f"{kinds}officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": link.format(
                "rId1", f"{kinds}worksheet", "worksheets/sheet1.bin"
            ),
            "xl/styles.bin": styles,
            "xl/worksheets/sheet1.bin": sheet + record(146) + merged + record(130),
        }
    )


def xls(rows, is_1904, merges=()):
    def record(kind, form="", *values):
        return struct.pack(f"<HH{form}", kind, struct.calcsize(f"<{form}"), *values)

    book = record(0x809, "HH12x", 0x600, 5) + record(0x5C, "600x") + record(0x22, "H", is_1904)
    book += b"".join(record(0xE0, "HH16x", 0, style) for style in _STYLES)
    book += record(0x85, "I2xBx3s", len(book) + 19, 3, b"log") + record(0x0A)
    book += record(0x809, "HH12x", 0x600, 0x10)
    for line, row in enumerate(rows):
        for place, (value, style) in enumerate(_cells(row)):
            cell = (line, place, _STYLES.index(style))
            if isinstance(value, str):
                book += record(0x204, f"4Hx{len(value)}s", *cell, len(value), value.encode())
            elif value is not None:
                book += record(0x203, "3Hd", *cell, value)
    book += b"".join(record(0xE5, "5H", 1, *merge) for merge in merges)
    return _compound_file(book + record(0x0A))


def _compound_file(stream):
    """Sector 0 is the FAT, 1 the directory, 2 the mini FAT. The stream's lie in reverse order."""

    def table(numbers):
        return struct.pack("<128I", *numbers, *[0xFFFFFFFF] * (128 - len(numbers)))

    def entry(name, kind, child, first, size):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBx3i36xIQ", name, len(name), kind, -1, -1, child, first, size)

    sectors = [stream[at : at + 512].ljust(512, b"\0") for at in range(0, len(stream), 512)]
    first, is_small = len(sectors) + 2, len(stream) < 4096
    root = (first, 512 * len(sectors)) if is_small else (_END, 0)
    directory = entry("Root Entry", 5, 1, *root)
    directory += entry("Workbook", 2, -1, 0 if is_small else first, len(stream))
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x9I", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, 2, 1, _END, 0
    )
    fat = table([0xFFFFFFFD, _END, _END, _END, *range(3, first)])
    mini_fat = table([*range(1, -(-len(stream) // 64)), _END] if is_small else [])
    parts = [header, table([0])[:436], fat, directory.ljust(512, b"\0"), mini_fat]
    return b"".join([*parts, *reversed(sectors)])
