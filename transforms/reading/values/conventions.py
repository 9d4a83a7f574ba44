"""What a single value cannot show, but its file can: the order of dates and the decimal mark."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import polars as pl

from ....schemas.sources import DateOrder, DecimalMark
from ..result import AmbiguousDates, RefusedFile

Choice = TypeVar("Choice", DateOrder, DecimalMark)

# One value in this many may contradict the others and be taken for a typo.
_TYPO_RATE = 10
_RECENT_YEARS = 2


@dataclass
class Premises:
    """What must be true of all of a table's rows, when only a chunk of them is at hand.

    Reading goes ahead on a premise that has held so far, and is repeated if a later chunk fails it.
    """

    used: set[str] = field(default_factory=set)
    failed: set[str] = field(default_factory=set)

    def hold(self, premise: str, in_this_chunk: bool) -> bool:
        if not in_this_chunk:
            self.failed.add(premise)
        elif premise not in self.failed:
            self.used.add(premise)
        return premise not in self.failed

    @property
    def have_misled(self) -> bool:
        return bool(self.used & self.failed)


@dataclass
class Ballot(Generic[Choice]):
    """Values that can be read in only one way vote; those that can be read in two are doubts.

    Reading goes ahead with the leading choice, and is repeated if that turns out to lose.
    """

    default: Choice
    fixed: Choice | None = None
    votes: Counter[Choice] = field(default_factory=Counter)
    voters: dict[Choice, str] = field(default_factory=dict)
    doubts: int = 0
    doubt: str = ""
    used: set[Choice] = field(default_factory=set)

    def vote(self, choice: Choice, value: str, count: int) -> None:
        self.votes[choice] += count
        self.voters[choice] = min(value, self.voters.get(choice, value))

    def add_doubt(self, value: str, count: int) -> None:
        self.doubts += count
        self.doubt = min(value, self.doubt or value)

    def choose(self) -> Choice:
        choice = self.fixed or (self.votes.most_common(1)[0][0] if self.votes else self.default)
        self.used.add(choice)
        return choice

    @property
    def winner(self) -> Choice | None:
        ranked = self.votes.most_common()
        is_contested = len(ranked) > 1 and ranked[1][1] * _TYPO_RATE > ranked[0][1]
        return ranked[0][0] if ranked and not is_contested else None


@dataclass
class DateBallot(Ballot[DateOrder]):
    # The first and last numbers of dates such as 26-03-05, either of which may be the year.
    short_dates: set[tuple[int, int]] = field(default_factory=set)

    def proven(self, this_year: int) -> DateOrder | None:
        if self.winner == "day_first" and self.short_dates:
            firsts, lasts = (set(numbers) for numbers in zip(*self.short_dates, strict=True))
            # Within a log, days vary more than years, and the year is more likely a recent one.
            is_likely = (len(lasts), max(firsts) + _RECENT_YEARS) >= (len(firsts), max(lasts))
            if is_likely and max(firsts) <= this_year % 100:
                return None
        return self.winner

    def settle(self, borrowed: DateOrder | None, this_year: int) -> DateOrder | None:
        """The order to read the file in, or None if it makes no difference."""
        if self.fixed:
            winner = self.winner
            is_contradicted = winner and self.fixed not in (winner, "year_first")
            if winner and is_contradicted and self.votes[winner] > max(1, self.doubts / _TYPO_RATE):
                raise RefusedFile(
                    f"dates such as '{self.voters[winner]}' contradict the source's "
                    f'date_order = "{self.fixed}". Correct or remove that key.'
                )
            return self.fixed
        if len(self.votes) > 1 and not self.winner:
            raise RefusedFile(
                f"it has both dates like '{self.voters['day_first']}' and like "
                f"'{self.voters['month_first']}'. Export it in one format, or set date_order = "
                '"day_first" or "month_first" in the source to reject the rows in the other.'
            )
        if not (self.doubts or self.votes):
            return None
        if order := self.proven(this_year) or borrowed:
            return order
        example = self.voters.get("day_first", self.doubt)
        other = "year" if self.votes else "month"
        raise AmbiguousDates(
            f"nothing shows whether the day or the {other} comes first in dates such as "
            f'\'{example}\'. Add date_order = "day_first" or "{other}_first" to the source.'
        )


@dataclass
class DecimalBallot(Ballot[DecimalMark]):
    # Weaker signs than a vote, which count only if they agree.
    hints: set[DecimalMark] = field(default_factory=set)
    # For each column of pieces: its largest number without a mark, and the decimal mark if the
    # mark in its other numbers sets off thousands.
    largest_bare: dict[str, float] = field(default_factory=dict)
    if_grouped: dict[str, DecimalMark] = field(default_factory=dict)

    def add_bare(self, column: str, numbers: pl.Series) -> None:
        if isinstance(largest := numbers.max(), int | float):
            self.largest_bare[column] = max(largest, self.largest_bare.get(column, 0))

    def settle(self) -> DecimalMark | None:
        """The mark to read the file with, or None if it makes no difference."""
        if self.fixed or not self.doubts:
            return self.fixed
        if self.winner:
            return self.winner
        # Pieces that run 987, 1.012, 996 are whole numbers with a mark between thousands.
        hints = self.hints | {
            mark
            for column, mark in self.if_grouped.items()
            if 0 < self.largest_bare.get(column, 0) < 1000
        }
        if not self.votes and len(hints) == 1:
            return hints.pop()
        raise RefusedFile(
            f"nothing shows whether the mark in numbers such as '{self.doubt}' sets off decimals "
            'or thousands. Name the decimal mark in the source: decimal = "," or decimal = ".".'
        )
