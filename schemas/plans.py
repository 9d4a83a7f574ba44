"""The `[[plans]]` of plant.toml."""

from datetime import date, datetime
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from .kinds import MOST_UNITS
from .section import Name, Positive, Section, as_text
from .sources import day_or_time

Text = Annotated[Name, BeforeValidator(as_text)]
When = Annotated[datetime | date | None, day_or_time()]


class Plan(Section):
    """A day as `start` is the beginning of that production day, and as `due` its end."""

    name: Text | None = None
    line: Text
    quantity: Annotated[Positive, Field(le=MOST_UNITS)]
    product: Text | None = None
    start: When = None
    due: When = None

    @model_validator(mode="after")
    def _due_after_start(self) -> Self:
        start, due = self.start, self.due
        if (
            isinstance(start, datetime)
            and isinstance(due, datetime)
            and start.tzinfo
            and due.tzinfo
        ):
            is_reversed = due <= start
        else:
            is_reversed = bool(start and due and start.isoformat()[:19] > f"{due.isoformat()}~")
        if is_reversed or (isinstance(due, datetime) and due == start):
            raise ValueError("due is not after start. Correct one of them.")
        return self
