"""How calendars are written in a scenario file."""

from typing import Annotated, Self

from pydantic import Field, Tag, model_validator

from shopsim.inputs.scenario.fields import Clock, Day, Days, Instant, Positive, Section, by_shape


class Hours(Section):
    days: Days = Field(default_factory=lambda: list(range(7)))
    """The days on which it begins, such as mon-fri. Default: every day."""
    since: Clock = Field(alias="from")
    to: Clock
    """A time that is not after `from` lies on the next day."""


class ExtraShift(Section):
    date: Day
    since: Clock = Field(alias="from")
    to: Clock
    """A time that is not after `from` lies on the next day."""


class Maintenance(Section):
    at: Instant
    length: Positive = Field(alias="for")
    every: Positive | None = None

    @model_validator(mode="after")
    def _leaves_time(self) -> Self:
        if self.every is not None and self.every <= self.length:
            raise ValueError("never ends: every must be longer than for")
        return self


class Holidays(Section):
    since: Day = Field(alias="from")
    to: Day
    """The last day off."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.to.date() < self.since.date():
            raise ValueError("ends before it begins")
        return self


Holiday = Annotated[
    Annotated[Day, Tag("<plain>")] | Annotated[Holidays, Tag("<mapping>")], by_shape("a date, or from and to")
]


class CalendarSpec(Section):
    shifts: Annotated[list[Hours], Field(min_length=1)] | None = None
    """Working hours. They replace those of the stage or shop."""
    breaks: list[Hours] | None = None
    """They replace those of the stage or shop."""
    extra_shifts: list[ExtraShift] = []
    """Working hours on single dates, holidays included, added to those of the stage and shop."""
    holidays: list[Holiday] = []
    """Whole days off, added to those of the stage and shop."""
    maintenance: list[Maintenance] = []
    """Planned stops, added to those of the stage and shop."""
