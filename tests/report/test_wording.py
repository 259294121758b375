"""The two languages stay in step with each other and with the package's messages."""

import re

from gridrisk.core.note import Note
from gridrisk.report.wording import Wording, phrases

ENGLISH, JAPANESE = Wording("en"), Wording("ja")


def gaps(text):
    return set(re.findall(r"\{(\w+)\}", text))


def test_each_phrase_has_the_same_gaps_in_both_languages():
    assert [key for key, (en, ja) in phrases().items() if gaps(en) != gaps(ja)] == []


def test_notes_are_translated_with_their_parts_and_other_text_is_left_whole():
    meshes = Note("study.some_meshes", count=12, total=1242)
    note = Note("ground.default_vs30", vs30=300.0, meshes=meshes)
    english = "Vs30 is 300 m/s in 12 of 1,242 meshes, for want of a log or a value."
    assert ENGLISH.note(note) == english
    assert JAPANESE.note(note) == (
        "地盤データがないため、1,242 メッシュ中 12 メッシュで Vs30 を 300 m/s としました。"
    )
    assert JAPANESE.note("A label of the user's {own}.") == "A label of the user's {own}."


def test_a_users_own_notice_of_synthetic_data_is_flagged_in_japanese():
    assert JAPANESE.notice("Synthetic soil") == "架空の合成データを含む：Synthetic soil"
    assert JAPANESE.notice("Surveyed, not synthetic") == "Surveyed, not synthetic"


def test_rounding_never_turns_some_into_none_or_most_into_all():
    counts = [ENGLISH.count(n) for n in (None, 0, 0.3, 7.4, 71_849)]
    assert counts == ["unknown", "0", "under 1", "7", "72,000"]
    shares = [ENGLISH.percent(p) for p in (0, 1e-6, 0.0346, 0.998, 1)]
    assert shares == ["0 %", "under 0.01 %", "3.5 %", "over 99 %", "100 %"]
