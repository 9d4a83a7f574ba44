"""The date part of a time, in any common spelling."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from ....schemas.sources import DateOrder

_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLERS = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so"
    r"|st|nd|rd|th|at|of|de|um|t|[年月日]"
)


class Readings(NamedTuple):
    """Days since 1970 under each `DateOrder`; None where it gives no date."""

    day_first: int | None = None
    month_first: int | None = None
    year_first: int | None = None
    # The first and last number, where either could be a year of two digits.
    outer_numbers: tuple[int, int] | None = None

    def under(self, order: DateOrder) -> int | None:
        day: int | None = getattr(self, order)
        return day


@lru_cache(maxsize=16_384)
def read_date(text: str) -> Readings:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    parts = re.findall(r"[0-9]+|[^\W0-9_]+", plain.casefold())
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    words = [part for part in parts if part not in numbers and not _FILLERS.fullmatch(part)]
    match words, numbers:
        case [word], [first, last]:
            year, day = (first, last) if len(first) == 4 else (last, first)
            return _whatever_the_order(_day(year, _month(word), day))
        case [], [compact] if len(compact) == 8:
            return _whatever_the_order(_day(compact[:4], compact[4:6], compact[6:]))
        case [], [year, month, day] if len(year) == 4 or "年" in text:
            return _whatever_the_order(_day(year, month, day))
        case [], [first, middle, last]:
            day_first, month_first = _day(last, middle, first), _day(last, first, middle)
            year_first = _day(first, middle, last)
            outer = (int(first), int(last)) if year_first is not None else None
            return Readings(day_first, month_first, year_first, outer)
    return Readings()


def _whatever_the_order(day: int | None) -> Readings:
    return Readings(day, day, day)


def _month(word: str) -> str:
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return str(found[0]) if len(found) == 1 else "0"


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return (date(century + int(year), int(month), int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return None
