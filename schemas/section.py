"""What every section of plant.toml has in common: strict keys, names and shares."""

import difflib
from collections.abc import Iterable
from datetime import date
from importlib.resources import files
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)


def name_key(name: str) -> str:
    """The form in which names are compared: without regard to case or outer spaces."""
    return name.strip().casefold()


def nearest(word: str, known: Iterable[str]) -> str | None:
    by_key = {name_key(candidate): candidate for candidate in known}
    found = difflib.get_close_matches(name_key(word), by_key, n=1)
    return by_key[found[0]] if found else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    words = list(known)
    if found := nearest(word, words):
        return f"Did you mean '{found}'?"
    return f"Choose from: {', '.join(words[:25])}{', ...' if len(words) > 25 else ''}."


def repeated(names: Iterable[str]) -> str | None:
    """The first name that occurs twice."""
    seen: set[str] = set()
    for name in names:
        if name_key(name) in seen:
            return name
        seen.add(name_key(name))
    return None


def _is_zone(zone: str) -> bool:
    listed = (files("tzdata") / "zones").read_text("utf-8").split()
    if zone in listed:
        return True
    # Windows and macOS open a zone's file under other spellings too, which nothing else knows.
    if _letters(zone) in map(_letters, listed):
        return False
    try:
        ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return False
    return True


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _known_zone(zone: str) -> str:
    if not _is_zone(zone):
        example = nearest(zone, available_timezones()) or "Europe/Berlin"
        raise ValueError(f"unknown time zone '{zone}'. Use an IANA name such as '{example}'.")
    return zone


def as_text(given: Any) -> Any:
    return str(given) if isinstance(given, int | float) else given


def as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Zone = Annotated[str, AfterValidator(_known_zone)]
Day = Annotated[date, Field(strict=False)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Positive = Annotated[float, Field(gt=0, strict=True)]
NonNegative = Annotated[float, Field(ge=0, strict=True)]
Count = Annotated[int, Field(ge=0, strict=True)]
PositiveCount = Annotated[int, Field(gt=0, strict=True)]


class Section(BaseModel):
    """A table of plant.toml. An unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise ValueError(f"unknown key '{key}'. {suggestion(key, known)}")
        return given
