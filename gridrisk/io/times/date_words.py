"""The names of months and weekdays in our users' languages, in full or abbreviated.

The languages are English, Spanish, Portuguese, French, Italian, German, Dutch, Romanian, Turkish,
Indonesian, Malay, Greek, Russian and Ukrainian, with the weekdays of Japanese, Chinese and Korean.
"""

import re
import unicodedata
from functools import cache

from gridrisk.io.tables import numerals

_MONTHS = (
    "january enero janeiro janvier gennaio januari jänner ianuarie ocak "
    "ιανουάριος ιανουαρίου январь января січень січня i",
    "february febrero fevereiro février febbraio februari februarie pebruari şubat "
    "φεβρουάριος φεβρουαρίου февраль февраля лютий лютого ii",
    "march marzo março mars märz mrz maart mrt martie maret mac "
    "μάρτιος μαρτίου марта березень березня iii",
    "april abril avril aprilie aprile nisan απρίλιος απριλίου апрель апреля квітень квітня iv",
    "mayo maio maggio mei mayıs μάιος μαΐου май мая травень травня v",
    "june junio junho juin giugno iunie haziran ιούνιος ιουνίου июнь июня червень червня vi",
    "july julio julho juillet luglio julai iulie temmuz ιούλιος ιουλίου июль июля липень липня vii",
    "augustus agosto août ağustos agustus agt ags ogos "
    "αύγουστος αυγούστου августа серпень серпня viii",
    "september septiembre setiembre setembro septembre settembre septembrie eylül "
    "σεπτέμβριος σεπτεμβρίου сентябрь сентября вересень вересня ix",
    "october octubre outubro octobre ottobre oktober octombrie ekim "
    "οκτώβριος οκτωβρίου октябрь октября жовтень жовтня x",
    "november noviembre novembro novembre noiembrie nopember kasım "
    "νοέμβριος νοεμβρίου ноябрь ноября листопада xi",
    "december diciembre dezembro décembre dicembre dezember decembrie aralık desember disember "
    "δεκέμβριος δεκεμβρίου декабрь декабря грудень грудня xii",
)
_WEEKDAYS = (
    "monday lunes segunda lundi lunedì montag maandag luni pazartesi pzt senin isnin "
    "δευτέρα понедельник пн понеділок 月 一 월",
    "tuesday martes terça mardi martedì dienstag dinsdag marți salı selasa "
    "τρίτη вторник вівторок 火 二 화",
    "wednesday miércoles quarta mercredi mercoledì mittwoch woensdag miercuri çarşamba rabu "
    "τετάρτη среда середа 水 三 수",
    "thursday jueves quinta jeudi giovedì donnerstag donderdag joi perşembe kamis khamis "
    "πέμπτη четверг чт 木 四 목",
    "friday viernes sexta vendredi venerdì freitag vrijdag vineri cuma jumat jumaat "
    "παρασκευή пятница пт пʼятниця 金 五 금",
    "saturday sábado samedi sabato samstag sonnabend zaterdag sâmbătă cumartesi cmt sabtu "
    "σάββατο суббота сб субота 土 六 토",
    "sunday domingo dimanche domenica sonntag zondag duminică pazar minggu mgg ahad ahd "
    "κυριακή воскресенье вс неділя нд 日 天 일",
)
_FILLERS = (
    "t at on of the st nd rd th o'clock de del a la las às à le er º ° alle ore il am um den uhr "
    "om uur saat pukul pada jam hari στις г года в р року о feira h hrs horas 頃 ごろ 許 许 경"
)
_ACCENT = re.compile("[\u0300-\u036f]")


def plain(text: str) -> str:
    """Write a text in lower case, with no accents, with ASCII digits and with single spaces."""
    text = unicodedata.normalize("NFKD", numerals.tidy(text)).casefold().replace("ı", "i")
    return " ".join(unicodedata.normalize("NFC", _ACCENT.sub("", text)).split())


@cache
def _beginnings(names: tuple[str, ...], shortest: int) -> dict[str, set[int]]:
    found: dict[str, set[int]] = {}
    for number, line in enumerate(names):
        for name in plain(line).split():
            for length in range(min(shortest, len(name)), len(name) + 1):
                found.setdefault(name[:length], set()).add(number)
    return found


def month(word: str) -> int | None:
    """Return the month, from 1, that a plain word names or begins to name, if it is only one."""
    found = _beginnings(_MONTHS, 3).get(word, ())
    return min(found) + 1 if len(found) == 1 else None


def weekdays(word: str) -> set[int]:
    """Return the days, with Monday as 0, that a plain word may name in one language or another."""
    return _beginnings(_WEEKDAYS, 2).get(word, set())


FILLERS = frozenset(plain(_FILLERS).split())
"""Words that only join the parts of a date, as in "6 de febrero de 2023 a las 4:17"."""
