"""The settings of a scenario file that say how to read its times and dates."""

from datetime import datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, WithJsonSchema, field_validator

from shopsim.domain.errors import suggest
from shopsim.domain.timescale import TimeScale, Unit
from shopsim.inputs.dates import END_OF_DAY, DateOrder, read_clock, read_date
from shopsim.inputs.names import loose
from shopsim.inputs.scenario.fields import Section


def _time_of_day(value: Any) -> int:
    if value is None or loose(str(value)) == "endofday":
        return END_OF_DAY
    try:
        return read_clock(str(value))
    except ValueError:
        raise ValueError(f'must be end-of-day or a time of day such as 14:00, not "{value}"') from None


def _date(value: Any, info: ValidationInfo) -> Any:
    date = read_date(str(value), info.data.get("date_order"))
    if not 1900 <= date.year <= 3000:
        raise ValueError("must lie between the years 1900 and 3000")
    return date


class Header(Section):
    """The settings that say how to read all other times."""

    model_config = ConfigDict(extra="ignore")

    time_unit: Unit = "minute"
    """The unit of every time in the file."""
    resolution: float = Field(0.01, ge=1e-6, le=1e6)
    """One tick. Times are rounded to it. The default is finer where 0.01 would change a time of the scenario."""
    date_order: DateOrder | None = None
    """How to read 03/04/2026."""
    start: Annotated[datetime, BeforeValidator(_date), WithJsonSchema({"type": "string"})] | None = None
    """The date and time of time 0. Default: some Monday at 00:00."""
    timezone: str = "UTC"
    """An IANA name such as Europe/Berlin."""
    due_time: Annotated[int, BeforeValidator(_time_of_day), WithJsonSchema({"type": ["string", "number"]})] = Field(
        default_factory=lambda: END_OF_DAY
    )
    """What a due date without a time means: end-of-day, which is the default, or a time such as 14:00."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name != "UTC" and name not in (zones := available_timezones()):
            raise ValueError(f'"{name}" is not a time zone; {suggest(name, sorted(zones))}')
        return name

    @property
    def scale(self) -> TimeScale:
        if self.start is None:
            return TimeScale(self.time_unit, self.resolution)
        start = self.start if self.start.tzinfo else self.start.replace(tzinfo=ZoneInfo(self.timezone))
        return TimeScale(self.time_unit, self.resolution, start, self.timezone)
