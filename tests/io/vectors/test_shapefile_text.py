"""A shapefile's names come out as they were written, whatever it says of its code page."""

import numpy as np
import pyogrio
import pytest
import shapely

from gridrisk.core.errors import GridriskError
from gridrisk.io.files.reading import Reading
from gridrisk.io.vectors.vector import read_vector

JAPANESE = ["髙島町", "第①地区", "名古屋市港区", "山﨑～表示"]
CHINESE = ["汶川县", "都江堰市", "绵竹市"]
KOREAN = ["포항시 북구", "경주시", "울산광역시"]


def written(folder, values, cpg, language=0, column=b"name"):
    """A shapefile whose one column holds exactly these bytes."""
    path, count = folder / "z.shp", len(values)
    boxes = shapely.to_wkb(shapely.box(np.arange(count), 0, np.arange(count) + 1, 1))
    pyogrio.raw.write(
        path,
        boxes,
        [np.array([value.decode("latin-1") for value in values], object)],
        [column.decode("latin-1")],
        geometry_type="Polygon",
        crs="EPSG:4326",
        encoding="ISO-8859-1",
    )
    path.with_suffix(".cpg").unlink(missing_ok=True)
    if cpg is not None:
        path.with_suffix(".cpg").write_text(cpg, encoding="utf-8")
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = language
    path.with_suffix(".dbf").write_bytes(table)
    return path


def read(path, encoding=None):
    with Reading(encoding) as reading:
        table = read_vector(path, reading).table
        return table.columns[0], table.texts(table.columns[0]), reading.notes


def encoded(names, encoding):
    return [name.encode(encoding) for name in names]


@pytest.mark.parametrize(
    ("names", "encoding", "spellings"),
    [
        (JAPANESE, "cp932", "SJIS|Shift_JIS|shift-jis\r\n|932|ANSI 932|MS932|CP932|Windows-31J"),
        (JAPANESE, "cp932", "\ufeffSJIS|LDID/19|OEM 932|x-sjis"),
        (JAPANESE, "utf-8", "UTF-8|UTF8|utf8\n|65001"),
        (["名古屋市", "港区"], "euc_jp", "EUC-JP|eucJP|20932"),
        ([*CHINESE, "朱镕基路"], "gbk", "936|GBK|GB2312|ANSI 936|CP936|GB18030"),
        ([*KOREAN, "똠방"], "cp949", "949|EUC-KR|CP949|ks_c_5601-1987|MS949"),
        (["花蓮縣", "臺東縣"], "cp950", "950|Big5"),
        (["Бишкек", "Ош"], "cp1251", "1251|ANSI 1251|windows-1251"),
        (["Bogotá", "Nariño"], "cp1252", "1252|88591|ISO-8859-1|8859-1|latin1"),
        (["Kahramanmaraş", "Elazığ"], "cp1254", "1254|88599|ISO 8859-9"),
    ],
)
def test_every_spelling_of_a_true_code_page(tmp_path, names, encoding, spellings):
    for cpg in spellings.split("|"):
        _, found, notes = read(written(tmp_path, encoded(names, encoding), cpg))
        assert (found, notes.assumptions, notes.warnings) == (names, [], []), cpg


@pytest.mark.parametrize("cpg", [None, "", "System", "UTF-8", "1252", "ISO-8859-1"])
@pytest.mark.parametrize(
    ("names", "encoding"), [(JAPANESE, "cp932"), (CHINESE, "gbk"), (KOREAN, "cp949")]
)
def test_a_missing_or_wrong_code_page_is_told_from_the_letters(tmp_path, names, encoding, cpg):
    _, found, notes = read(written(tmp_path, encoded(names, encoding), cpg, language=87))
    assert found == names
    assert "read as" in notes.assumptions[0]


@pytest.mark.parametrize(
    ("encoding", "cpg"), [("utf-8", "SJIS"), ("utf-8", "1252"), ("cp932", "936"), ("cp932", "949")]
)
def test_a_code_page_left_over_from_another_file(tmp_path, encoding, cpg):
    _, found, notes = read(written(tmp_path, encoded(JAPANESE, encoding), cpg))
    assert found == JAPANESE
    assert "says that it is in" in notes.assumptions[0]


@pytest.mark.parametrize(
    ("names", "encoding", "language"),
    [(JAPANESE, "cp932", 0x13), (["花蓮縣"], "cp950", 0x4F), (["Бишкек"], "cp1251", 0xC9)],
)
def test_the_language_byte_alone(tmp_path, names, encoding, language):
    assert read(written(tmp_path, encoded(names, encoding), None, language))[1] == names


def test_rare_characters_alone(tmp_path):
    assert read(written(tmp_path, encoded(["髙﨑", "德濵"], "cp932"), None))[1] == ["髙﨑", "德濵"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp932"])
def test_half_a_character_at_the_end_of_a_field_is_dropped(tmp_path, encoding):
    values = ["名古屋市港区".encode(encoding)[:-1], "港区".encode(encoding)]
    column = "N市区町村名".encode(encoding)[:10]
    name, found, _ = read(written(tmp_path, values, None, column=column))
    assert found == ["名古屋市港", "港区"]
    assert name.startswith("N市区町")


def test_an_encoding_given_for_another_file_does_not_garble_this_one(tmp_path):
    for encoding, cpg in (("utf-8", "UTF-8"), ("cp932", "SJIS")):
        assert read(written(tmp_path, encoded(JAPANESE, encoding), cpg), "gbk")[1] == JAPANESE


def test_text_that_cannot_be_told_is_refused_until_its_encoding_is_named(tmp_path):
    names = ["Бишкек", "Нарын", "Ош"]
    path = written(tmp_path, encoded(names, "cp1251"), None)
    with pytest.raises(GridriskError, match="`encoding`"):
        read(path)
    assert read(path, "cp1251")[1] == names
