import zipfile
from datetime import datetime

import openpyxl
import pytest

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.tables.table import read_table

ROWS = [["mesh", "population"], [52366712.0, 1.234], ["52366713", 3.0]]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def edited(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def test_the_table_is_found_behind_a_cover_and_under_a_title(tmp_path):
    data = [["Population"], [], *([None, *row] for row in ROWS)]
    path = workbook(tmp_path, cover=[["made by", "us"]], hidden=ROWS, data=data)
    table = read_table(path, Notes(), expect=["mesh", "population"])
    assert table.mesh_codes("mesh").tolist() == [52366712, 52366713]
    assert table.numbers("population").tolist() == [1.234, 3]
    assert table.texts("population") == ["1.234", "3"]
    assert table.where(1, "mesh") == f"{path}, sheet 'data', row 5, column 'mesh'"


def test_rival_sheets_are_never_passed_over_in_silence(tmp_path):
    path, notes = workbook(tmp_path, north=ROWS, south=ROWS), Notes()
    with pytest.raises(GridriskError, match="'north', 'south'"):
        read_table(path, notes, expect=["mesh"])
    read_table(path, notes)
    assert "Only the first was read" in notes.warnings[0]


def test_dates_and_flags_are_not_numbers(tmp_path):
    path = workbook(tmp_path, data=[["time", "flag"], [datetime(1995, 1, 17, 5, 46), True]])
    table = read_table(path, Notes())
    assert table.texts("time") == ["1995-01-17T05:46:00"]
    assert not any(map(table.is_numeric, table.columns))


def test_formulas_need_a_stored_value(tmp_path):
    path = workbook(tmp_path, data=[["a", "b"], [2, "=A2*3"]])
    table = read_table(path, Notes())
    assert table.numbers("a").tolist() == [2]
    with pytest.raises(GridriskError, match=r"row 2, column 'b'.*never calculated"):
        table.numbers("b", missing=True)
    assert read_table(edited(path, b"<v />", b"<v>6</v>"), Notes()).numbers("b").tolist() == [6]
    notes = Notes()
    read_table(edited(path, b"<v>6</v>", b"<v>0</v>"), notes)
    assert "Recalculate" in notes.warnings[0]


def test_rows_past_the_stated_extent_are_read(tmp_path):
    path = edited(workbook(tmp_path, data=ROWS), b'ref="A1:B3"', b'ref="A1:B2"')
    assert len(read_table(path, Notes())) == 2


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"</sheetData>", b""), (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet')],
)
def test_damage_and_entities_are_refused(tmp_path, old, new):
    with pytest.raises(GridriskError, match=r"t\.xlsx is damaged"):
        read_table(edited(workbook(tmp_path, data=ROWS), old, new), Notes())


def test_the_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "XLSX_UNPACKED_BYTES", 1000)
    with pytest.raises(GridriskError, match="past the limit"):
        read_table(workbook(tmp_path, data=ROWS), Notes())
