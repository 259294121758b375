import numpy as np
import pytest

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.japan import jshis
from gridrisk.io.tables.table import read_table

GROUND = """#
# VER. = 1.0
# DATE = 2020-01-01
#
# CODE, JCODE, AVS, ARV, AVS_EB
5236671211, 15, 180.5, 1.97, -
5236671212, 0, 600.0, 0.0, -
5236671213, 8, -, -, -
5236671214, 24, 0.0, 0.0, -
"""


def table_of(folder, text, expect=()):
    (folder / "t.csv").write_text(text)
    return read_table(folder / "t.csv", Notes(), expect)


@pytest.mark.parametrize("expect", [(), ("vs30",), ("AVS",)])
def test_water_and_missing_values_are_unknown(tmp_path, expect):
    table = table_of(tmp_path, GROUND, expect)
    assert jshis.is_jshis(table)
    codes, vs30 = jshis.read_vs30(table)
    assert codes.tolist() == list(range(5236671211, 5236671215))
    np.testing.assert_array_equal(vs30, [180.5, np.nan, np.nan, np.nan])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("180.5", "-180.5", "row 6, column 'AVS'"), ("1213", "1211", "both row 6 and row 8")],
)
def test_bad_rows(tmp_path, old, new, message):
    with pytest.raises(GridriskError, match=message):
        jshis.read_vs30(table_of(tmp_path, GROUND.replace(old, new)))


def test_other_tables_are_not_taken_for_it(tmp_path):
    assert not jshis.is_jshis(table_of(tmp_path, "code,vs30\n52366712,300\n"))
