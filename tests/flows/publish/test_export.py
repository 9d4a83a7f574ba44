"""`plantkpi export`, read back with openpyxl and calamine."""

import copy
import errno
import os
import shutil
import zipfile
from datetime import date, datetime
from pathlib import Path

import fastexcel
import openpyxl
import polars as pl
import psutil
import pytest
from xlsxwriter.worksheet import Worksheet

from plantkpi.flows.publish import excel
from plantkpi.schemas.catalog import CATALOG, WINDOW_TABLES
from support.awkward_text import AWKWARD, with_reasons
from support.plants import PlantUnderTest


def exported(plant, path):
    assert plant.command("export", path) == 0
    return openpyxl.load_workbook(path)


def column(sheet, name):
    return next(cells[1:] for cells in sheet.columns if cells[0].value == name)


def test_the_demos_sheets_hold_its_tables(demo_plant, tmp_path):
    assert demo_plant.command("export", tmp_path / "demo.xlsx") == 0
    book = fastexcel.read_excel(tmp_path / "demo.xlsx")
    names = [*CATALOG, *(f"history.{table.name}" for table in WINDOW_TABLES)]
    assert book.sheet_names == ["contents", "columns", *names]
    for name in names:
        sheet, table = book.load_sheet(name).to_polars(), demo_plant.frame(f"from {name}")
        assert (sheet.columns, sheet.height) == (table.columns, table.height)
        for numbers in (each for each in table if each.dtype.is_numeric()):
            if numbers.count():
                found = sorted(sheet[numbers.name].drop_nulls().cast(float))
                assert found == pytest.approx(sorted(numbers.drop_nulls()), rel=1e-15)
        for texts in (each for each in table if each.dtype == pl.String and each.count()):
            assert sorted(filter(None, sheet[texts.name])) == sorted(filter(None, texts))


def test_sheets_are_described_frozen_filtered_and_formatted(tiny_plant, tmp_path):
    book = exported(tiny_plant, tmp_path / "small.xlsx")
    contents = {row[0].value: row for row in book["contents"].iter_rows(min_row=5)}
    assert list(contents) == book.sheetnames[1:]
    link, rows, description = contents["machine_days"]
    assert link.hyperlink.location == "'machine_days'!A1"
    assert (rows.value, description.value) == (1, CATALOG["machine_days"].description)

    days = book["machine_days"]
    assert (days.freeze_panes, days.auto_filter.ref) == ("C2", days.dimensions)
    (day,), (efficiency,) = column(days, "day"), column(days, "efficiency")
    assert (day.value.date(), day.number_format) == (date(2025, 1, 6), "yyyy-mm-dd")
    assert (efficiency.value, efficiency.number_format) == (pytest.approx(50 / 60), "0.0000")
    assert column(days, "line")[0].value is None
    assert column(book["machine_shifts"], "is_scheduled")[0].value is True
    # 13:50 UTC, on the wall clock of Detroit.
    starts = [cell.value for cell in column(book["timeline"], "start_time")]
    assert datetime(2025, 1, 6, 8, 50) in starts


def test_text_stays_text(tiny_plant, tmp_path):
    book = exported(with_reasons(tiny_plant, tmp_path, AWKWARD), tmp_path / "text.xlsx")
    cells = column(book["rejected_rows"], "reason")
    assert tuple(cell.value for cell in cells) == AWKWARD
    assert {(cell.data_type, cell.hyperlink, cell.quotePrefix) for cell in cells} == {
        ("s", None, True)
    }


def test_control_characters_are_written_in_excels_escapes(tiny_plant, tmp_path):
    plant = with_reasons(tiny_plant, tmp_path, ["nul\0 bell\a", "_x0041_"])
    cells = column(exported(plant, tmp_path / "text.xlsx")["rejected_rows"], "reason")
    assert [cell.value for cell in cells] == ["nul_x0000_ bell_x0007_", "_x005F_x0041_"]


def test_text_beyond_a_cells_limit_is_marked_and_kept_whole(tiny_plant, tmp_path, capsys):
    fits, long, wide = "x" * 32_767, "abcdefg" * 10_000, "🔧" * 16_384
    plant = with_reasons(tiny_plant, tmp_path, [fits, long, wide])
    book = exported(plant, tmp_path / "long.xlsx")
    first, *cut = column(book["rejected_rows"], "reason")
    assert first.value == fits
    pieces = list(book["long_texts"].values)[1:]
    for cell, whole in zip(cut, (long, wide), strict=True):
        assert cell.value.startswith("[Cut short; whole in the sheet long_texts]")
        place = ("rejected_rows", cell.coordinate)
        assert "".join(piece[3] for piece in pieces if piece[:2] == place) == whole
    assert "long_texts" in capsys.readouterr().out


@pytest.mark.parametrize(("count", "sizes"), [(200, [100, 100]), (201, [100, 100, 1])])
def test_rows_beyond_a_sheets_limit_run_on(count, sizes, tiny_plant, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(excel, "SHEET_ROWS", 100)
    reasons = [f"reason {number}" for number in range(count)]
    book = exported(with_reasons(tiny_plant, tmp_path, reasons), tmp_path / "many.xlsx")
    parts = [column(sheet, "reason") for sheet in book if sheet.title.startswith("rejected_rows")]
    assert [len(part) for part in parts] == sizes
    assert [cell.value for part in parts for cell in part] == reasons
    notice = f"rejected_rows is too long for one sheet, and runs over {len(sizes)}."
    assert notice in capsys.readouterr().out
    assert notice in book["contents"]["A2"].value


@pytest.mark.parametrize(
    ("place", "fault", "message"),
    [
        ((Path, "replace"), PermissionError(errno.EACCES, "Access is denied"), "open in Excel"),
        ((zipfile.ZipFile, "write"), OSError(errno.ENOSPC, "No space left"), "disk is full"),
        ((Worksheet, "autofilter"), OSError(errno.ENOSPC, "No space left"), "disk is full"),
        ((Path, "mkdir"), OSError(errno.ENOSPC, "No space left"), "disk is full"),
    ],
)
def test_a_failure_leaves_the_old_workbook_and_no_litter(
    place, fault, message, tiny_plant, tmp_path, monkeypatch, capsys
):
    rmtree = shutil.rmtree

    def fail(*_):
        raise copy.copy(fault)

    def as_on_windows(folder, **options):
        if not any(folder.name in file.path for file in psutil.Process().open_files()):
            rmtree(folder, **options)

    if os.name != "nt":
        monkeypatch.setattr(shutil, "rmtree", as_on_windows)
    target = tmp_path / "old.xlsx"
    target.write_bytes(b"old")
    monkeypatch.setattr(*place, fail)
    assert tiny_plant.command("export", target) == 3
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(target, b"old")]


def test_the_default_workbook_lies_beside_the_results(tiny_plant, tmp_path):
    assert with_reasons(tiny_plant, tmp_path, ["jam"]).command("export") == 0
    book = openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")
    assert book["contents"]["A1"].value == "Axle, as of 2025-01-06"


def test_a_wrong_call_says_what_to_do(tiny_plant, tmp_path, capsys):
    for plant, name, message in [
        (tiny_plant, "plant.toml", "ends in .xlsx"),
        (tiny_plant, "missing/results.xlsx", "does not exist. Create it"),
        (PlantUnderTest(tmp_path), "results.xlsx", "`plantkpi run` publishes it"),
    ]:
        assert plant.command("export", tmp_path / name) == 2
        assert message in capsys.readouterr().err.splitlines()[-1]
