"""The headings under which exports commonly hold each field."""

import re
import unicodedata
from functools import lru_cache

from ...schemas.sources import DurationUnit

UNITS: dict[str, DurationUnit] = {
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], "milliseconds"),
    **dict.fromkeys(["s", "sec", "secs", "sek", "second", "seconds", "sekunden"], "seconds"),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes", "minuten"], "minutes"),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "std", "stunden"], "hours"),
}


def heading_words(heading: str) -> list[str]:
    """`StartTime`, `start_time` and `Start Time` have the same words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    return re.findall(r"[^\W_]+|%", spaced.casefold())


@lru_cache(maxsize=4096)
def heading_key(heading: str) -> str:
    return "".join(heading_words(heading)) or heading.strip()


def _any(words: str, before: str = "", after: str = "") -> str:
    """A pattern for one of `words`, with or without one of the words around it."""
    head, body, tail = ("|".join(each.split()) for each in (before, words, after))
    return f"(?:{head})?(?:{body})(?:{tail})?"


_ID = "id name no nr number code"
_STAMP = "time timestamp datetime ts at on zeit"
_ZONE = "(?:utc|local|ms)?"
_OF_ROW = "event state status stop downtime down actual"
_QUANTITY = "qty quantity count parts pieces pcs units total n num"
_UNIT = " ".join(UNITS)
_STARTS = "start begin started from beginn von inicio début debut"
_ENDS = "end ended finish finished complete completed until to ende bis fin"
_MACHINES = _any("machine equipment asset resource device maschine anlage máquina maquina", "", _ID)
_PLACES = _any("workcenter workcentre workstation cell", "", _ID)
_STATIONS = _any("station teststation inspectionstation tester", "", _ID)
_MOMENTS = _any("timestamp datetime ts zeitstempel", "event log sample") + _ZONE
_TIMES = _any("time zeit uhrzeit hora heure", "event log sample test inspection") + _ZONE
_DATES = _any("date day datum fecha", "event log production shift test inspection")
_OF_REASON = "(?:name|text|description|code|id)"
_OF_FAILURE = "(?:type|name|code|mode|description|art)"
_FAILURES = f"failure(?:reason|cause){_OF_REASON}?|(?:failure|fehler){_OF_FAILURE}"

# Patterns for a `heading_key`, from the surest to the loosest. A field's own name comes first.
# The `_date` entries are columns that hold the day when another holds the time of day.
# `defect` is an inspection's reason.
SYNONYMS: dict[str, tuple[str, ...]] = {
    "machine": (_MACHINES, _PLACES, _STATIONS, _any("line linie", "", _ID)),
    "station": (_STATIONS, _MACHINES, _PLACES),
    "start": (_any(_STARTS, f"{_OF_ROW} time", _STAMP) + _ZONE, _MOMENTS, _TIMES),
    "start_date": (f"(?:{_any(_STARTS)})(?:date|day|datum)|date{_any(_STARTS)}", _DATES),
    "end": (_any(_ENDS, f"{_OF_ROW} time", _STAMP) + _ZONE, f"stop(?:ped)?{_any(_STAMP)}|stop"),
    "end_date": (f"(?:{_any(_ENDS)}|stop)(?:date|day|datum)|date{_any(_ENDS)}",),
    "time": (_MOMENTS, _TIMES, _any("inspected tested recorded", "", "at on")),
    "time_date": (_DATES,),
    "duration": (
        _any(
            "duration dauer durée duree duración",
            _OF_ROW,
            f"(?:in)?{_any(_UNIT)} h?hmm(?:ss)? mmss",
        ),
        "(?:downtime|down|stop|elapsed)?(?:minutes|mins?|seconds|secs?|hours)",
        _any("downtime timelost losttime stillstand ausfallzeit", "total", f"(?:in)?{_any(_UNIT)}")
        + f"|{_any('minutes mins? hours hrs')}(?:lost|down)|lost{_any(_UNIT)}",
    ),
    "stops": (
        _any(
            "stops stoppages failures breakdowns occurrences störungen",
            "total n num no(?:of)? numberof anzahl",
        ),
        "(?:stop|stoppage|failure|breakdown)count|frequency",
    ),
    "shift": (_any("shift schicht turno", "", _ID),),
    "state": (
        _any("state status zustand estado état etat", "machine equipment", _ID),
        _any("execution statecurrent"),
    ),
    "reason": (
        _any("reason cause grund motivo", "stop down downtime fault", "name text description"),
        _any("reason cause", "stop down downtime fault", "code id") + "|störgrund",
        _FAILURES,
    ),
    "defect": (
        f"(?:scrap|reject|defect)(?:reason|cause){_OF_REASON}?|defect{_OF_FAILURE}",
        _FAILURES,
        _any("reason cause grund motivo", "", "name text description"),
        _any("reason cause", "", "code id"),
    ),
    "product": (
        _any("product sku article artikel produkt producto", "", _ID),
        "(?:part|item|material)(?:number|no|nr|code|name|type)",
    ),
    "crew": (_any("crew team mannschaft", "shift", _ID),),
    "applies_to": (_any("line linie area", "", _ID), _STATIONS, _MACHINES, _PLACES),
    "line": (_any("line linie", "production", _ID),),
    "due": ("(?:due|deadline)(?:date|time|at|by|on)?|(?:liefer|end)?termin|fällig(?:am)?",),
    "quantity": ("(?:plan|planned|order|target)?(?:quantity|qty)|(?:soll|plan)?menge",),
    "name": ("plan(?:name)?|(?:work|production)?order(?:no|number|id)?|auftrag",),
    "from": (
        _any("from", "valid effective", "date"),
        _any("effective start", "", "date") + "|gültigab",
    ),
    "cycle_seconds": (_any("cycle cycletime", "ideal standard std target", _UNIT),),
    "rate_per_hour": (
        _any("units parts pieces pcs rate", "ideal standard") + "(?:per)?(?:hour|hr|h)|uph|pph",
    ),
    "starved_by": ("feeder|starvedfor",),
    "speed_share": ("speedshare%|speed%|speedratio|speedfactor",),
    "passed": (_any("passed pass good ok accepted gut gutteile io", _QUANTITY, _QUANTITY),),
    "failed": (
        _any(
            "failed fail bad nok ng rejected rejects? defects? defective nio", _QUANTITY, _QUANTITY
        ),
        _any("scrap scrapped ausschuss", _QUANTITY, _QUANTITY),
    ),
    "total": (_any("inspected tested checked", _QUANTITY, _QUANTITY), _any("total", "", _QUANTITY)),
    "reworked": (_any("reworked", _QUANTITY, _QUANTITY), f"rework{_any(_QUANTITY)}"),
    "pass": (_any("inspectionpass testpass"),),
    "result": (_any("result outcome verdict judgement judgment ergebnis passfail", "test"),),
    "count": (
        _any("count counter quantity qty produced menge stückzahl", _QUANTITY, "produced made"),
        _any("parts pieces pcs units items output", "total", "produced made"),
    ),
}
