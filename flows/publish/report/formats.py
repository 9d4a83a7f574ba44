"""Figures as text. Rounding never turns a figure into nothing, everything or its target."""

import math
from collections.abc import Sequence
from datetime import date

from ....transforms.phrases import some

MISSING = "\N{EN DASH}"
NOISE = 1e-12
_PERCENT = "\N{NO-BREAK SPACE}%"
_MINUS = "\N{MINUS SIGN}"
_MOST_NAMES = 6


def percent(share: float | None, target: float | None = None) -> str:
    if share is None:
        return MISSING
    marks = (0, 1) if target is None else (0, 1, target)
    mark = min(marks, key=lambda each: abs(each - share))
    if abs(share - mark) < NOISE:
        return f"{100 * mark:g}{_PERCENT}"
    for digits in (1, 2, 3):
        rounded = round(100 * share, digits)
        if (rounded - 100 * mark) * math.copysign(1, share - mark) > NOISE:
            return f"{rounded:,.{digits}f}{_PERCENT}"
    return f"just {'over' if share > mark else 'under'} {100 * mark:g}{_PERCENT}"


def number(value: float | None, target: float | None = None) -> str:
    """Three significant digits, but every whole unit, and more to keep it from its target."""
    if value is None:
        return MISSING
    if math.isinf(value):
        return "\N{INFINITY}"
    decimals = max(0, 2 - math.floor(math.log10(abs(value)))) if value else 0
    if target is not None and abs(value - target) > 1e-9:
        while (round(value, decimals) - target) * (value - target) <= 0:
            decimals += 1
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def exact(value: float) -> str:
    """For what plant.toml declares."""
    return f"{value:,.10g}"


def at_most(value: float) -> str:
    """For a limit that must not be overstated."""
    if value <= 0 or math.isinf(value):
        return number(value)
    scale = 10 ** max(0, 2 - math.floor(math.log10(value)))
    return number(math.floor(value * scale + 1e-9) / scale)


def signed(value: float) -> str:
    size = f"{abs(value):,.2f}" if abs(value) >= 0.01 else number(abs(value))
    return ("+" if value >= 0 else _MINUS) + size


def points(change: float | None) -> str:
    """A difference of two shares."""
    if change is None:
        return MISSING
    if abs(change) < NOISE:
        return "0 points"
    if abs(change) < 0.00005:
        return f"{'up' if change > 0 else 'down'} by under 0.01 points"
    digits = 1 if abs(change) >= 0.001 else 2
    return f"{100 * change:+.{digits}f} points".replace("-", _MINUS)


def duration(minutes: float | None) -> str:
    if minutes is None or math.isinf(minutes):
        return number(minutes)
    value, unit = (minutes, "min") if minutes < 120 else (minutes / 60, "h")
    return f"{number(value)}\N{NO-BREAK SPACE}{unit}"


def whole_duration(minutes: float) -> str:
    return duration(round(minutes) if minutes > 1 else minutes)


def day(value: date) -> str:
    return f"{value.day}\N{NO-BREAK SPACE}{value:%b}"


def long_day(value: date) -> str:
    return f"{value.day} {value:%B %Y}"


def period(first: date, last: date) -> str:
    end = f"{day(last)} {last.year}"
    if first == last:
        return end
    return f"{day(first)}{'' if first.year == last.year else f' {first.year}'} to {end}"


def listed(names: Sequence[str]) -> str:
    return some(names, _MOST_NAMES)
