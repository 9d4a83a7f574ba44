"""The `[[rates]]` of plant.toml."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from .section import Day, Name, Positive, Section, as_text


class Rate(Section):
    station: Annotated[Name, BeforeValidator(as_text)]
    product: Annotated[Name, BeforeValidator(as_text)] | None = None
    cycle_seconds: Positive | None = None
    rate_per_hour: Positive | None = None
    first_day: Annotated[Day | None, Field(alias="from")] = None

    @model_validator(mode="after")
    def _one_speed(self) -> Self:
        if (self.cycle_seconds is None) == (self.rate_per_hour is None):
            raise ValueError("give either cycle_seconds or rate_per_hour.")
        return self

    @property
    def seconds(self) -> float:
        """The ideal time of one unit."""
        return self.cycle_seconds or 3600 / (self.rate_per_hour or 0)
