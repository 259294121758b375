"""Which code page a text that is not Unicode is in, judged by the letters that each would give."""

import re
from collections.abc import Callable

from gridrisk.core.note import Note

_DESCRIPTIONS = {
    "cp932": "files.cp932",
    "gb18030": "files.gb18030",
    "cp949": "files.cp949",
    "cp1252": "files.cp1252",
    "cp1254": "files.cp1254",
}
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_WESTERN = re.compile(
    r"(?<=[A-Za-z])[À-ÖØ-öø-ÿŠšŽžŒœ]{1,2}(?![^\x00-\x7f])"
    r"|(?<![^\x00-\x7f])[À-ÖØ-öø-ÿŠšŽžŒœ]{1,2}(?=[A-Za-z])"
    r"|(?<![^\x00-\x7f])[àèéÀÉ°ºª²³µ±×·©«»–—‘’“”…€£\xa0](?![^\x00-\x7f])"
)
_TURKISH_WORD = re.compile(r"(?=[^\W\d]*[A-Za-z])\b[A-Za-zçÇğĞıİöÖşŞüÜâîû]+\b")
# The syllables of Korean place names, which are nearly all readings of Chinese characters, and
# those of everyday grammar and loanwords. They are about a fifth of the code page's syllables.
_EVERYDAY_HANGUL = frozenset(
    "가각간갈감갑강개객갱거건걸검겁것게격견결겸경계고곡곤골곳공과곽관괄광괘괴교구국군굴궁권궐귀규균"
    "그극근글금급긍기긴길김나낙난날남납낭내냉너네녀년념녕노녹논농높뇌누눌뉴느는늘능니다단달담답당대"
    "더덕데도독돈돌동되된두둔드득든들등디따때라락란람랑래랭략량러레려력련렬렴렵령례로록론롱뢰료룡루"
    "류륙륜률륭르륵른를름릉리린림립마막만많말망매맥맹머메며면멸명모목몰몽묘무묵문물미민밀바박반받발"
    "밤방배백버번벌범법베벽변별병보복본봉부북분불붕브비빈빙사삭산살삼삽상새색생서석선설섬섭성세센소"
    "속손솔송쇄수숙순술숭스슬습승시식신실심십쌍씨아악안알암압앙애액야약양어억언엄업없었에여역연열염"
    "엽영예오옥온올옹와완왕왜외요욕용우욱운울움웅워원월위유육윤율융으은을음읍응의이익인일임입있잉자"
    "작잔잠잡장재쟁저적전절점접정제조족존졸종좌죄주죽준중즈즉증지직진질집징차착찬찰참창채책처척천철"
    "첨첩청체초촉촌총최추축춘출충취측층치칙친칠침칭카코크키타탁탄탈탐탑탕태택터테토통퇴투트특티파판"
    "팔패팽퍼페편평폐포폭표품풍프피필하학한할함합항해핵했행향허헌험혁현혈협형혜호혹혼홀홍화확환활황"
    "회획횡효후훈휘휴흉흑흔흘흠흡흥희"
)
_SAMPLE_LINES = 500
_SAMPLE_CHARACTERS = 20_000


def described(encoding: str) -> str:
    """Name an encoding for a note, with its language if it is one that `detect` can find."""
    return Note(_DESCRIPTIONS[encoding]) if encoding in _DESCRIPTIONS else encoding


def detect(data: bytes) -> str | None:
    """Detect the code page that clearly gives everyday letters, if any. Most bytes fit several."""
    sample = b"\n".join([row for row in data.splitlines() if not row.isascii()][:_SAMPLE_LINES])
    texts = {}
    for encoding in _DESCRIPTIONS:
        try:
            texts[encoding] = sample.decode(encoding)[:_SAMPLE_CHARACTERS]
        except UnicodeDecodeError:
            continue
    # These two go first: Korean bytes are everyday Chinese in GBK, and Turkish ones are Icelandic.
    if _is_korean(texts.get("cp949", "")):
        return "cp949"
    if _is_turkish(texts.get("cp1254", "")):
        return "cp1254"
    scores = {
        encoding: count_everyday(texts[encoding]) / max(1, len(_NOT_ASCII.findall(texts[encoding])))
        for encoding, count_everyday in _COUNTERS.items()
        if encoding in texts
    }
    ranked = sorted(scores, key=scores.__getitem__, reverse=True)
    best, second = [*(scores[encoding] for encoding in ranked), 0, 0][:2]
    return ranked[0] if best >= 0.6 and best - second >= 0.2 else None


def _is_korean(text: str) -> bool:
    """Tell Korean from misread Chinese, of which 3 in 5 characters give a syllable and 1 a usual
    one.

    Korean also parts its words with spaces, which Chinese does not.
    """
    letters = {letter for letter in _NOT_ASCII.findall(text) if letter.isalpha()}
    enough = 5 if re.search("[가-힣] [가-힣]", text) else 12
    if len(letters) >= enough and all(map(_is_standard_hangul, letters)):
        return True
    return len(letters) > 1 and len(letters & _EVERYDAY_HANGUL) > 0.75 * len(letters)


def _is_standard_hangul(letter: str) -> bool:
    """Tell whether it is among the 2,350 syllables of KS X 1001."""
    code = letter.encode("cp949")
    return len(code) == 2 and 0xB0 <= code[0] <= 0xC8 and code[1] >= 0xA1


def _is_turkish(text: str) -> bool:
    letters = [letter for letter in _NOT_ASCII.findall(text) if letter.isalpha()]
    words = "".join(_TURKISH_WORD.findall(text))
    only_turkish = re.search("[ğĞıİşŞ]", words)
    return bool(only_turkish) and len(_NOT_ASCII.findall(words)) >= 0.95 * len(letters)


def _count_encoded_within(text: str, encoding: str, *ranges: tuple[int, int]) -> int:
    codes = (int.from_bytes(char.encode(encoding, "ignore")) for char in _NOT_ASCII.findall(text))
    return sum(any(low <= code <= high for low, high in ranges) for code in codes)


def _count_japanese(text: str) -> int:
    """Count the signs, full-width kana, first-level kanji, and circled and Roman numerals."""
    return _count_encoded_within(text, "cp932", (0x8140, 0x8396), (0x8740, 0x9872))


def _count_chinese(text: str) -> int:
    """Count the signs and the first-level hanzi of GB 2312."""
    return _count_encoded_within(text, "gb2312", (0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9))


def _count_western(text: str) -> int:
    """Count the accented letters within Latin words, and the lone signs."""
    return sum(map(len, _WESTERN.findall(text)))


_COUNTERS: dict[str, Callable[[str], int]] = {
    "cp932": _count_japanese,
    "gb18030": _count_chinese,
    "cp1252": _count_western,
}
