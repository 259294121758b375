import csv

import numpy as np

from gridrisk.io.tables.csv_out import write_csv


def test_excel_sees_utf_8_text_where_a_formula_was_and_blanks_for_the_unknown(tmp_path):
    names = ["港区", "=1+1", " @SUM(A1)", "＝1+1", 'a,"b"\nc', "-x"]
    numbers = np.array([-1.5, np.nan, 5236464721, 1 / 3, 0, 1e-20])
    write_csv({"zone": np.array(names, object), "n": numbers}, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbfzone,n\r\n")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[1:] == [
            ["港区", "-1.5"],
            ["'=1+1", ""],
            ["' @SUM(A1)", "5236464721"],
            ["'＝1+1", "0.333333333333333"],
            ['a,"b"\nc', "0"],
            ["'-x", "1e-20"],
        ]
