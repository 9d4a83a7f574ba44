"""One log, saved in any of the forms that plants export. Uses nothing of the reading layer."""

import csv
import gzip
import io
import json
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import polars as pl

ZONE = ZoneInfo("Europe/Berlin")
CODES = {"running": 1, "down": 2, "idle": 3, "setup": 10}
HEADINGS = {
    "machine": ["machine", "Machine ID", " EQUIPMENT ", "Asset"],
    "start": ["start", "Start Time", "StartDateTime", "begin"],
    "end": ["end", "End Time", "finish_time"],
    "state": ["state", "Status", "Machine State"],
    "reason": ["reason", "Stop Reason"],
    "speed_share": ["speed_share", "Speed Share"],
}
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d-%b-%Y", "%B %d, %Y"]
CLOCKS = ["%H:%M:%S", "%I:%M:%S %p", "%H:%M:%S.%f"]


@dataclass(frozen=True)
class Event:
    machine: str
    start: datetime
    end: datetime
    state: str
    reason: str | None
    speed_share: float


def random_log(random):
    """Three machines over some hours around a midnight, on days that show the order of dates."""
    events = []
    first = datetime(2025, random.randint(4, 9), random.randint(14, 20), 19, tzinfo=UTC)
    for machine in ("Säge 1", "007", "2"):
        start = first
        for _ in range(random.randint(6, 12)):
            end = start + timedelta(seconds=15 * random.randint(1, 240))
            state = random.choice(list(CODES))
            reasons = ["jam", "Öl, leer", 'belt 5" wide; torn', "two\nlines"]
            reason = random.choice(reasons) if state == "down" else None
            events.append(Event(machine, start, end, state, reason, random.choice([1, 0.5, 0.875])))
            start = end
    return events


def saved(events, random):
    """The file's bytes, and the keys that its source needs."""
    container = random.choice(["text"] * 4 + ["workbook", "parquet", "json"])
    keys = {}
    columns = {random.choice(HEADINGS["machine"]): [event.machine for event in events]}
    columns |= _times(events, random, container, keys)
    columns[random.choice(HEADINGS["state"])] = _states(events, random, keys)
    for field in ("reason", "speed_share"):
        columns[random.choice(HEADINGS[field])] = [getattr(event, field) for event in events]
    if random.random() < 0.5:
        columns["Operator"] = [f"op {at % 3}" for at in range(len(events))]
    return _written(columns, container, random, keys)


def _written(columns, container, random, keys):
    names = random.sample(list(columns), len(columns))
    rows = [list(row) for row in zip(*(columns[name] for name in names), strict=True)]
    if random.random() < 0.3:
        rows.reverse()
    write = {"text": _text, "workbook": _workbook, "parquet": _parquet, "json": _json}[container]
    content = write(names, rows, random, keys)
    return gzip.compress(content) if random.random() < 0.2 else content, keys


def _states(events, random, keys):
    spell = random.choice([str, str.upper, CODES.get, lambda state: float(CODES[state])])
    if not isinstance(spell("down"), str):
        keys["states"] = {str(code): state for state, code in CODES.items()}
    return [spell(event.state) for event in events]


def _times(events, random, container, keys):
    zone = ZONE
    if random.random() < 0.3:
        keys["timezone"] = "America/Chicago"
        zone = ZoneInfo(keys["timezone"])
    date, clock = random.choice(DATES), random.choice(CLOCKS)

    def local(moment):
        return moment.astimezone(zone).replace(tzinfo=None)

    spellings = [
        lambda moment: local(moment).strftime(f"{date} {clock}"),
        lambda moment: local(moment).strftime(f"{date} {clock}"),
        lambda moment: moment.astimezone(ZoneInfo("Asia/Kolkata")).isoformat(),
        lambda moment: moment.strftime("%Y-%m-%dT%H:%M:%SZ"),
        lambda moment: int(moment.timestamp()),
        lambda moment: int(moment.timestamp()) * 1000,
        lambda moment: (local(moment) - datetime(1899, 12, 30)) / timedelta(days=1),
        *[local] * (container in ("workbook", "parquet")),
    ]
    spell = random.choice(spellings)
    start, end = (random.choice(HEADINGS[field]) for field in ("start", "end"))
    times = {start: [spell(event.start) for event in events]}
    ending = random.choice(["time", "time", "clock", "minutes", "h:mm:ss"])
    if ending == "time":
        times[end] = [spell(event.end) for event in events]
    elif ending == "minutes":
        times["Duration (min)"] = [(event.end - event.start).seconds / 60 for event in events]
    elif ending == "h:mm:ss":
        times["Duration"] = [str(event.end - event.start) for event in events]
    else:
        is_typed = container in ("workbook", "parquet") and random.random() < 0.5
        starts, ends = [local(e.start) for e in events], [local(e.end) for e in events]
        times = {
            "Date": [each.date() if is_typed else each.strftime(date) for each in starts],
            start: [each.time() if is_typed else each.strftime(clock) for each in starts],
            end: [each.time() if is_typed else each.strftime(clock) for each in ends],
        }
    return times


def _report(names, rows, random, keys):
    """The table with what a report puts around it."""
    if random.random() < 0.15:
        keys["header"] = names
        return rows
    for extra in ([], list(names)):
        if random.random() < 0.3:
            rows.insert(random.randrange(len(rows)), extra)
    title = [["Downtime report"], ["Exported", "2025-10-01"], []] if random.random() < 0.3 else []
    total = [["Total"] + [None] * (len(names) - 1)] if random.random() < 0.3 else []
    return [*title, names, *rows, *total]


def _text(names, rows, random, keys):
    separator = random.choice(",;\t|")
    if separator != "," and random.random() < 0.5:
        rows = [[str(c).replace(".", ",") if type(c) is float else c for c in row] for row in rows]
    line_end = random.choice(["\n", "\r\n", "\r"])
    text = io.StringIO()
    if random.random() < 0.2:
        text.write(f"sep={separator}\r\n")
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(
        _report(names, rows, random, keys)
    )
    encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    return text.getvalue().replace("\r\n", line_end).encode(encoding)


def _workbook(names, rows, random, keys):
    book = openpyxl.Workbook()
    sheet = book.active
    table = _report(names, rows, random, keys)
    if "header" not in keys and random.random() < 0.5:
        sheet.append(["Notes on this export"])
        sheet = book.create_sheet("log")
    for row in table:
        sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _parquet(names, rows, random, keys):
    columns = {name: [row[at] for row in rows] for at, name in enumerate(names)}
    pl.DataFrame(columns, strict=False).write_parquet(content := io.BytesIO())
    return content.getvalue()


def _json(names, rows, random, keys):
    is_sparse, is_ascii = random.random() < 0.5, random.random() < 0.5
    objects = [dict(zip(names, row, strict=True)) for row in rows]
    objects = [{k: v for k, v in o.items() if v is not None or not is_sparse} for o in objects]
    return "".join(json.dumps(each, ensure_ascii=is_ascii) + "\n" for each in objects).encode()


TOTAL_SHIFTS = [
    {"name": "early", "start": "06:00", "end": "14:00"},
    {"name": "2", "start": "14:00", "end": "22:00"},
]


@dataclass(frozen=True)
class Total:
    machine: str
    day: date
    shift: str
    state: str
    reason: str
    microseconds: int
    stops: int


def random_totals(random):
    return [
        Total(
            machine,
            date(2025, 5, random.randint(13, 20)),
            random.choice(TOTAL_SHIFTS)["name"],
            random.choice(["down", "setup", "idle"]),
            random.choice(["jam", "Öl, leer", 'belt 5" wide; torn']),
            random.randint(1, 400) * 30_000_000,
            random.randint(1, 9),
        )
        for machine in ("Säge 1", "007", "2") * 5
    ]


def saved_totals(totals, random):
    """The file's bytes, and the keys that its source needs."""
    container = random.choice(["text"] * 4 + ["workbook", "parquet", "json"])
    keys, form = {}, random.choice(DATES)
    is_typed = container in ("workbook", "parquet") and random.random() < 0.5
    heading, spell = random.choice(
        [
            ("Minutes lost", lambda us: us / 60e6),
            ("Downtime (min)", lambda us: us / 60e6),
            ("Duration", lambda us: str(timedelta(microseconds=us))),
        ]
    )
    columns = {
        random.choice(HEADINGS["machine"]): [total.machine for total in totals],
        "Date": [total.day if is_typed else total.day.strftime(form) for total in totals],
        "Shift": [random.choice([str, str.upper])(total.shift) for total in totals],
        random.choice(HEADINGS["state"]): _states(totals, random, keys),
        random.choice(HEADINGS["reason"]): [total.reason for total in totals],
        heading: [spell(total.microseconds) for total in totals],
        random.choice(["stops", "No. of stops", "Occurrences"]): [total.stops for total in totals],
    }
    return _written(columns, container, random, keys)
