import pytest

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.japan import estat
from gridrisk.io.tables.table import read_table


def census(folder, labels):
    text = f"KEY_CODE,HTKSYORI,T1,T2\n,,{labels}\n523667121,1,9,20\n523667122,2,*,1\n"
    (folder / "t.txt").write_bytes(text.encode("cp932"))
    return read_table(folder / "t.txt", Notes())


def test_the_total_is_found_by_its_label(tmp_path):
    table = census(tmp_path, "　人口（総数）　男,　人口（総数）")
    assert estat.is_estat(table)
    assert estat.total_population_column(table) == "T2"
    assert table.find("人口(総数) 男") == "T1"
    assert table.numbers("T2").tolist() == [20, 1]
    with pytest.raises(GridriskError, match="row 4, column 'T1'"):
        table.numbers("T1")


def test_a_table_with_no_total_lists_its_labels(tmp_path):
    with pytest.raises(GridriskError, match="T1 事業所数, T2 従業者数"):
        estat.total_population_column(census(tmp_path, "事業所数,従業者数"))


def test_a_first_row_without_a_key_is_data_not_labels(tmp_path):
    (tmp_path / "t.csv").write_text("KEY_CODE,population\n,5\n523667121,6\n")
    table = read_table(tmp_path / "t.csv", Notes())
    assert (estat.is_estat(table), len(table)) == (False, 2)


@pytest.mark.parametrize(
    ("name", "people"),
    [
        ("tblT000847H34.csv", 2_843_990),
        ("tblT001101H5030.txt", 4_685_631),
        ("tblT001101H5130.txt", 98_387),
    ],
)
def test_real_downloads(real_data, name, people):
    notes = Notes()
    table = read_table(real_data / "japan" / "census" / name, notes, expect=[estat.KEY_CODE])
    assert estat.is_estat(table)
    assert table.numbers(estat.total_population_column(table)).sum() == people
    assert len(set(table.mesh_codes(estat.KEY_CODE))) == len(table)
    assert not notes.warnings
