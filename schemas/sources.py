"""The `[[sources]]` of plant.toml: where logs are and how to read them."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from .kinds import DEFAULT_LOGS, KINDS, TIME_FIELDS, Kind, KindName
from .section import Name, Positive, Section, Zone, as_list, as_text, suggestion
from .states import STATES, State
from .vocabularies import VOCABULARIES, Vocabulary

DateOrder = Literal["day_first", "month_first", "year_first"]
DecimalMark = Literal[".", ","]
DurationUnit = Literal["milliseconds", "seconds", "minutes", "hours"]
Result = Literal["pass", "fail", "rework"]

# These shape the timeline or the sums; changing them needs no file to be read again.
SUMMING_KEYS = frozenset(
    {"gaps", "max_silence_minutes", "zeros", "good_only", "counter_per_product"}
    | {"logged_from", "logged_until", "explains_stops", "priority", "newest_file_wins"}
)
# These say how rows are fetched, and nothing of how they are read.
FETCHING_KEYS = frozenset({"url_env", "since", "lookback_days", "timeout_seconds"})
# The sums depend on these too.
SHARED_KEYS = frozenset({"cumulative", "rollover", "time_marks"})

ANY_OTHER = "*"
LAST_ROW = "last_row"


def code_key(code: str) -> str:
    """The form in which codes are compared: `Feed_Hold` is `feed hold`, and `2.0` is `2`."""
    words = " ".join(unicodedata.normalize("NFKC", code).casefold().split())
    return re.sub(r"(?<=[^\W\d])[_-](?=[^\W\d])", " ", re.sub(r"^(-?\d+)[.,]0+$", r"\1", words))


def shift_code(name: str) -> str:
    """The form in which the names of shifts are compared: `01` is `1` too."""
    return re.sub(r"^0+(?=\d+$)", "", code_key(name))


def _one_or_several(given: Any) -> Any:
    if isinstance(given, str) or (
        isinstance(given, list | tuple) and given and all(isinstance(g, str) for g in given)
    ):
        return given
    raise ValueError('name the column in quotes, or list two: ["Date", "Time"].')


def _sheet(given: Any) -> Any:
    if given is None or (type(given) is str and given) or (type(given) is int and given > 0):
        return given
    raise ValueError("give the sheet's name in quotes, or its number counted from 1.")


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding '{name}'. Use a name such as 'cp1250'.") from None
    return name


def _variable(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name):
        raise ValueError(
            'give the name of an environment variable, such as "MES_URL", and put the URL there.'
        )
    return name


def _one_character(mark: str) -> str:
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n':
        raise ValueError(
            f'\'{mark}\' cannot separate columns. Give one mark, such as ";" or "\\t".'
        )
    return mark


def day_or_time(*words: str) -> BeforeValidator:
    def check(given: Any) -> Any:
        if isinstance(given, str) and given not in words:
            with suppress(ValueError):
                given = (datetime if ":" in given else date).fromisoformat(given)
        if given in (None, *words) or (isinstance(given, date) and 1980 <= given.year < 2100):
            return given
        others = "".join(f', or "{word}"' for word in words)
        raise ValueError(
            f"give a day such as 2026-03-02, or a time such as 2026-03-02T06:00:00{others}."
        )

    return BeforeValidator(check)


def _meanings(known: tuple[str, ...]) -> BeforeValidator:
    """Checks a table from a log's codes to `known` words."""

    def check(given: Any) -> Any:
        seen: dict[str, str] = {}
        for code, meaning in given.items() if isinstance(given, dict) else ():
            if isinstance(meaning, dict):
                raise ValueError(f"the code that begins '{code}.' needs quotes around it.")
            if meaning not in known:
                raise ValueError(
                    f"'{code}' is mapped to the unknown '{meaning}'. "
                    f"{suggestion(str(meaning), known)}"
                )
            if given[twin := seen.setdefault(code_key(str(code)), code)] != meaning:
                raise ValueError(f"'{twin}' and '{code}' are the same code. Remove one of them.")
        return given

    return BeforeValidator(check)


Text = Annotated[str, BeforeValidator(as_text)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(as_list)]
StateMap = Annotated[dict[str, State], _meanings(STATES)]


class Source(Section):
    kind: KindName
    name: Name | None = None
    path: Name = ""
    # The database
    url_env: Annotated[str, AfterValidator(_variable)] | None = None
    since: Name | None = None
    lookback_days: Annotated[float, Field(ge=0, le=36_500, strict=True)] = 7
    timeout_seconds: Annotated[float, Field(gt=0, le=86_400, strict=True)] = 600
    # The file
    sheet: Annotated[str | int | None, BeforeValidator(_sheet)] = None
    header: tuple[Text, ...] = ()
    separator: Annotated[str, AfterValidator(_one_character)] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: DecimalMark | None = None
    query: Name | None = None
    # Its columns and rows
    columns: dict[str, Annotated[str | tuple[str, ...], BeforeValidator(_one_or_several)]] = {}
    constants: dict[str, Text] = {}
    machine_columns: Texts = ()
    where: dict[str, Annotated[Texts, Field(min_length=1)]] = {}
    # Its codes
    vocabulary: Vocabulary | None = None
    states: StateMap = {}
    reasons: StateMap = {}
    results: Annotated[dict[str, Result], _meanings(get_args(Result))] = {}
    # Its times
    date_order: DateOrder | None = None
    date_is: Literal["calendar_day", "production_day"] | None = None
    timezone: Zone | None = None
    duration_unit: DurationUnit | None = None
    time_marks: Literal["start", "end"] = "start"
    # What it leaves unsaid
    gaps: State = "no_data"
    max_silence_minutes: Positive | None = None
    logged_from: Annotated[datetime | date | None, day_or_time()] = None
    logged_until: Annotated[datetime | date | Literal["last_row"] | None, day_or_time(LAST_ROW)] = (
        None
    )
    may_be_empty: StrictBool = False
    cumulative: StrictBool = False
    rollover: Positive | None = None
    good_only: StrictBool = False
    zeros: Literal["reset", "missing"] | None = None
    # Unset, it is false with a warning where the readings suggest otherwise.
    counter_per_product: StrictBool | None = None
    # Beside other sources and files
    explains_stops: StrictBool = False
    priority: Annotated[int, Field(ge=-1000, le=1000, strict=True)] = 0
    newest_file_wins: StrictBool = False
    # Unset, it is "replaces_span" with a warning where that may lose rows.
    changed_file: Literal["replaces_span", "replaces_all", "adds"] | None = None

    @property
    def log(self) -> Kind:
        """The definition of its kind."""
        return KINDS[self.kind]

    @property
    def label(self) -> str:
        """What messages call it."""
        return self.name or self.place

    @property
    def place(self) -> str:
        """Its path, or the variable that holds its server's URL."""
        return self.url_env or self.path

    @property
    def has_priority(self) -> bool:
        return "priority" in self.model_fields_set

    @property
    def has_ids(self) -> bool:
        return bool(self.columns.get("id"))

    @property
    def state_codes(self) -> dict[str, str]:
        """The state of each `code_key`. The source's own mapping overrides its vocabulary."""
        own = {code_key(code): state for code, state in self.states.items()}
        codes: dict[str, str] = {code_key(state): state for state in STATES}
        for spellings, state in VOCABULARIES[self.vocabulary].items() if self.vocabulary else ():
            keys = [code_key(spelling) for spelling in spellings]
            codes |= dict.fromkeys(keys, next((own[key] for key in keys if key in own), state))
        return codes | own

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if self.path and self.url_env:
            raise ValueError("it has both path and url_env. Remove one.")
        if not self.place:
            raise ValueError("'path' is missing. Add it, or url_env for a database server.")
        for key in sorted(FETCHING_KEYS):
            if getattr(self, key) != Source.model_fields[key].default and not self.query:
                raise ValueError(
                    f"'{key}' applies to a database. Add query = \"select * from TABLE\"."
                )
        return self

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        for key, field in Source.model_fields.items():
            kinds = [kind.name for kind in KINDS.values() if key in kind.keys]
            if kinds and key not in self.log.keys and getattr(self, key) != field.default:
                raise ValueError(
                    f"'{key}' applies to {' and '.join(kinds)}, but this source's kind is "
                    f"'{self.kind}'. Remove the key, or change the kind."
                )
        for key in ("rollover", "zeros", "counter_per_product"):
            if getattr(self, key) and not self.cumulative:
                raise ValueError(f"'{key}' applies to a counter. Add cumulative = true.")
        return self

    @model_validator(mode="after")
    def _gaps_suit_the_other_keys(self) -> Self:
        has_gaps = self.gaps != "no_data"
        for key in ("logged_from", "logged_until"):
            if getattr(self, key) and not has_gaps:
                raise ValueError(
                    f"'{key}' says how far gaps are filled. Add gaps = \"running\", or remove it."
                )
        first, last = self.logged_from, self.logged_until
        if first and isinstance(last, date) and first.isoformat()[:19] > f"{last.isoformat()}~":
            raise ValueError("logged_until is before logged_from. Swap them.")
        if self.explains_stops and (has_gaps or self.priority):
            raise ValueError(
                "with explains_stops, another source says when the machine ran. "
                f"Remove '{'gaps' if has_gaps else 'priority'}' from this one."
            )
        return self

    @model_validator(mode="after")
    def _each_field_has_one_origin(self) -> Self:
        known = self.log.fields
        for key, table in (("columns", self.columns), ("constants", self.constants)):
            for field in table:
                if field not in known:
                    raise ValueError(
                        f"{key} has '{field}', which is no field of a log of {self.kind}. "
                        f"{suggestion(field, known)} The field goes left of the = sign."
                    )
        for field, named in self.columns.items():
            is_split = not isinstance(named, str) and len(named) > 1
            if is_split and field not in (*TIME_FIELDS, "reason", "id"):
                raise ValueError(
                    f"only a time, a reason or an id can span columns. Give '{field}' one column."
                )
            if named and field in self.constants:
                blank = f'states = {{ "" = "{self.constants[field]}" }}'
                hint = f" To give empty cells a state, write {blank}." * (field == "state")
                raise ValueError(f"'{field}' is in both columns and constants. Remove one.{hint}")
        for field, value in self.constants.items():
            if field in (*TIME_FIELDS, "id") or not value.strip():
                raise ValueError(f"'{field}' cannot be the constant '{value}'. Name its column.")
        if self.machine_columns:
            for field in ("machine", self.log.cell_field or ""):
                if self.columns.get(field) or field in self.constants:
                    raise ValueError(
                        f"machine_columns already gives '{field}'. Remove it from columns "
                        "and constants."
                    )
        state = self.constants.get("state")
        if state and not {code_key(state), ANY_OTHER} & self.state_codes.keys():
            raise ValueError(
                f"the constant state '{state}' is unknown. {suggestion(state, STATES)}"
            )
        return self


DEFAULT_SOURCES = tuple(Source(kind=k.name, path=f"logs/{k.name}/*") for k in DEFAULT_LOGS)
