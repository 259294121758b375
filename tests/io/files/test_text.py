"""Code pages, and names that differ only in spelling."""

import unicodedata
from pathlib import Path

import pytest

from gridrisk.core.notes import Notes
from gridrisk.io.files.text import decode, spelling

NAMES = {
    "cp949": "서울 부산광역시 종로구 강남구 포항시 흥해읍 경주시 울릉군 해운대구 제주특별자치도 "
    "세종 전라남도 양덕동 구룡포읍 인구 샛별마을아파트",
    "gbk": "北京市 唐山 汶川县 绵阳市 成都 路南区 丰南区 古冶区 都江堰市 北川 人口 乌鲁木齐 甘肃省 "
    "开平区 昆明 大理",
    "cp932": "名古屋市 中村区 福井市 東京都 輪島市 珠洲市 人口 神戸市長田区 あわら市",
    "cp1254": "İzmit Kahramanmaraş Elazığ Adıyaman Şanlıurfa Muğla",
    "cp1252": "Bogotá Concepción Zürich Reykjavík Ísafjörður Évora",
}


@pytest.mark.parametrize("encoding", NAMES)
def test_each_language_is_told_from_a_table_and_from_a_single_name(encoding):
    names = NAMES[encoding].split()
    for chosen in (names, *([name] for name in names)):
        text, notes = "zone,people\n" + "".join(f"{name},5\n" for name in chosen), Notes()
        assert decode(text.encode(encoding), Path("t.csv"), notes) == text
        assert encoding in notes.assumptions[0].lower()


@pytest.mark.parametrize(
    "names",
    [
        ("Naka Ward", "NAKA  WARD", "Ｎａｋａ\u3000Ｗａｒｄ", "NakaWard"),
        ("ミナト1区", "ﾐﾅﾄ１区", "ミナト 1 区"),
        ("Bogotá", unicodedata.normalize("NFD", "BOGOTÁ")),
        ("İzmit", "izmit", "IZMIT"),
        ("Adıyaman", "ADIYAMAN"),
    ],
)
def test_one_name_has_one_spelling(names):
    assert len(set(map(spelling, names))) == 1


def test_different_names_stay_apart():
    names = ["1-11", "11-1", "Ward 1 1", "Ward 11", "Pena", "Peña"]
    assert len(set(map(spelling, names))) == len(names)


@pytest.mark.parametrize("text", ["zone\n中村区\n", "zone\nBogotá\n"])
def test_a_named_code_page_spares_a_file_in_utf8(text):
    notes = Notes()
    assert decode(text.encode(), Path("t.csv"), notes, "cp932") == text
    assert "is UTF-8" in notes.assumptions[0]


def test_a_named_code_page_wins_where_its_bytes_are_utf8_by_chance():
    assert "学校".encode("gbk").decode() != "学校"
    assert decode("学校".encode("gbk"), Path("t.csv"), Notes(), "gbk") == "学校"


@pytest.mark.parametrize("name", ["쌕꿨맵 쉑꼭", "쌕꿨맵쉑꼭뽕뚝쨍깻뜀쁨꿩"])
def test_korean_of_rare_syllables_is_told_by_its_spaces_or_its_length(name):
    assert decode(name.encode("cp949"), Path("t.csv"), Notes()) == name
