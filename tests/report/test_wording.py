"""The two languages stay in step with each other and with the package's messages."""

import ast
import re
import tomllib
from pathlib import Path

import pytest

import gridrisk
from gridrisk.loss.risk_score import ITEMS
from gridrisk.report.wording import Wording, phrases

ENGLISH, JAPANESE = Wording("en"), Wording("ja")


def gaps(text):
    return set(re.findall(r"\{(\w+)\}", text))


def test_each_phrase_has_the_same_gaps_in_both_languages():
    assert [key for key, (en, ja) in phrases("words").items() if gaps(en) != gaps(ja)] == []


def test_a_translated_note_drops_none_of_its_figures():
    for english, japanese in phrases("notes_ja").items():
        assert gaps(japanese) == set(map(str, range(english.count("{}")))), english


def test_every_translated_note_is_still_one_that_the_package_writes():
    """After rewording a warning or an assumption, reword its entry in notes_ja.toml."""
    package, texts = Path(gridrisk.__file__).parent, [", ".join(ITEMS)]
    for path in package.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        texts += [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
    for path in (package / "data").rglob("*.toml"):
        texts.append(str(tomllib.loads(path.read_text(encoding="utf-8"))).replace("\\'", "'"))
    written = "\n".join(texts)
    cores = [max(english.split("{}"), key=len).strip(" .,'():") for english in phrases("notes_ja")]
    # Short ones are put together as the program runs.
    assert [core for core in cores if len(core) > 25 and core not in written] == []


@pytest.mark.parametrize(
    ("english", "japanese"),
    [
        (
            "Vs30 is 300 m/s in 12 of 1,242 meshes, for want of a log or a value.",
            "地盤データがないため、1,242 メッシュ中 12 メッシュで Vs30 を 300 m/s としました。",
        ),
        (
            "When the stack was built: {0}.tif states no unit, so it was read as counts of people.",
            "レイヤー作成時：{0}.tif には単位の記載がないため、人数として読み込みました。",
        ),
        ("A warning: that nobody has translated.", "A warning: that nobody has translated."),
    ],
)
def test_notes_are_translated_with_their_parts_or_left_whole(english, japanese):
    assert (ENGLISH.note(english), JAPANESE.note(english)) == (english, japanese)


def test_a_users_own_notice_of_synthetic_data_is_flagged_in_japanese():
    assert JAPANESE.notice("Synthetic soil") == "架空の合成データを含む：Synthetic soil"
    assert JAPANESE.notice("Surveyed, not synthetic") == "Surveyed, not synthetic"


def test_rounding_never_turns_some_into_none_or_most_into_all():
    counts = [ENGLISH.count(n) for n in (None, 0, 0.3, 7.4, 71_849)]
    assert counts == ["unknown", "0", "under 1", "7", "72,000"]
    shares = [ENGLISH.percent(p) for p in (0, 1e-6, 0.0346, 0.998, 1)]
    assert shares == ["0 %", "under 0.01 %", "3.5 %", "over 99 %", "100 %"]
