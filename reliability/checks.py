"""Checks of arguments, and the exceptions by which an engine refuses."""

import math

# Loads, levels, costs and targets that differ by less than this share differ by rounding alone.
TOLERANCE = 1e-9


class Declined(Exception):
    """An engine cannot answer: a parameter is missing, or the line is beyond a size limit.

    The text is a sentence for the user that says what to change.

    Example:
        >>> order_reliability([Station("press")], quantity=100)
        Traceback (most recent call last):
        plantkpi.reliability.checks.Declined: Station 'press' needs rate_per_hour, for its cycle
        time.
    """


class OutOfRange(ValueError):
    """A value that a real plant can have, but that the simulator cannot take.

    A study turns this into a note. A plain `ValueError` is for a value that no plant has, such as
    a negative rate, and in a study that is a bug.
    """


def check_share(name: str, value: float) -> None:
    if not 0 <= value <= 1:
        raise ValueError(f"{name} is {value}. Give a share from 0 to 1.")


def check_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} is {value}. Give a finite number above 0.")


def check_not_negative(name: str, value: float) -> None:
    if not value >= 0:
        raise ValueError(f"{name} is {value}. Give a number of 0 or more.")


def check_count(name: str, value: int) -> None:
    if not hasattr(value, "__index__") or value < 1:
        raise ValueError(f"{name} is {value}. Give an integer of 1 or more.")


def least_accepted(target: float) -> float:
    """The lowest reliability that counts as reaching the target, allowing for rounding."""
    if not 0 < target <= 1:
        raise ValueError(f"target is {target}. Give a probability above 0 and at most 1.")
    return target * (1 - 1e-12)


def without_noise(value: float) -> float:
    """To twelve digits, so that an answer reads 54 and not 53.99999999999999."""
    return float(f"{value:.12g}")
