"""The kinds of value in a scenario file, and what they need to know of the file's header."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from shopsim.domain.timescale import SECONDS, TimeScale
from shopsim.inputs import limits
from shopsim.inputs.dates import END_OF_DAY, DateOrder, is_bare_day, read_clock, read_date, read_days
from shopsim.inputs.text import checked_name
from shopsim.inputs.units import clock_seconds, refuse_days, split_duration

_KEYWORDS = frozenset(
    {"time_unit", "date_order", "flow", "objective", "dist", "clock", "work", "progress"}
    | {"decimal", "most_urgent", "date_format", "step_order", "empty_times", "unrouted", "due_of_steps"}
)


@dataclass
class Context:
    scale: TimeScale = field(default_factory=TimeScale)
    date_order: DateOrder | None = None
    due_time: int = END_OF_DAY  # seconds after midnight
    settings: dict[int, list[str]] = field(default_factory=dict)  # valid keys, by the id of a mapping

    def within_limit(self, units: float) -> float:
        if not abs(units) <= limits.TICKS * self.scale.resolution:
            raise ValueError(f"is beyond the limit of {limits.TICKS:.0e} ticks; use a coarser resolution")
        return units

    def units_until(self, date: datetime) -> float:
        if self.scale.start is None:
            raise ValueError("is a date, so the scenario needs a start, as in start: 2026-03-02 06:00")
        try:
            return self.within_limit(self.scale.units_until(date))
        except OverflowError:
            raise ValueError("lies outside the calendar") from None

    def due_on(self, day: datetime) -> datetime:
        """What a due date without a time of day means."""
        try:
            return day + timedelta(seconds=self.due_time)
        except OverflowError:  # 31.12.9999, which stands for never
            return day


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _prepare(cls, data: Any, info: ValidationInfo) -> Any:
        """Note the valid keys for suggestions, and read keywords in any letter case."""
        if isinstance(data, dict) and info.context and not data.keys() <= cls.__pydantic_fields__.keys():
            info.context.settings[id(data)] = [f.alias or name for name, f in cls.model_fields.items()]
        for key in _KEYWORDS & data.keys() if isinstance(data, dict) else ():
            if isinstance(data[key], str):
                data[key] = data[key].lower()
        return data


def _shape(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict) else "<list>" if isinstance(value, list) else "<plain>"


def by_shape(expected: str) -> Discriminator:
    """Choose a union's member by its tag, `<plain>`, `<list>` or `<mapping>`, to get its errors alone."""
    return Discriminator(_shape, custom_error_type="shape", custom_error_message=f"must be {expected}")


def _within_limit(value: float, info: ValidationInfo) -> float:
    return info.context.within_limit(value) if info.context else value


def _duration(value: Any, info: ValidationInfo) -> Any:
    """`20 min` or `1:30` in the scenario's unit. Anything else is left as it is."""
    if not isinstance(value, str) or value.isdecimal() or not info.context:
        return value
    unit = info.context.scale.unit
    if (seconds := clock_seconds(value)) is not None:
        if value.count(":") == 1 and (unit == "second" or info.field_name == "per_piece"):
            raise ValueError(f'"{value}" may be hours and minutes, or minutes and seconds; write h:mm:ss')
        return seconds / SECONDS[unit]
    parts = split_duration(value) or ()
    if not parts or not all(re.fullmatch(r"\d*\.?\d+", numeral) for numeral, _ in parts):
        return value
    for _, own in parts:
        refuse_days(own, f'"{value}"')
        if own.per_piece and info.field_name != "per_piece":
            raise ValueError(f'"{value}" goes by the piece; put it under per_piece in a route')
    return sum(own.seconds_of(float(numeral)) for numeral, own in parts) / SECONDS[unit]


def as_list(value: Any) -> Any:
    """A single name may stand for a list of names."""
    return [value] if isinstance(value, str) else value


def _share(value: Any) -> Any:
    percent = re.fullmatch(r"(\d*\.?\d+) ?%", value) if isinstance(value, str) else None
    return float(percent[1]) / 100 if percent else value


def is_date_text(value: Any) -> bool:
    """Whether a moment is written as a date, and not as a time since the start."""
    if not isinstance(value, str) or split_duration(value):
        return False
    try:
        float(value.replace(",", "."))
    except ValueError:
        return True
    return False


def _number_or_date(value: Any, info: ValidationInfo) -> Any:
    if not info.context or not is_date_text(value):
        return _duration(value, info)
    moment = read_date(value, info.context.date_order)
    if info.field_name == "due" and is_bare_day(value, moment):
        moment = info.context.due_on(moment)
    return info.context.units_until(moment)


def _from_start(value: Any, info: ValidationInfo) -> Any:
    read = _number_or_date(value, info)
    return max(0, read) if info.context and is_date_text(value) else read


def _text(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return ",".join(value)
    if not isinstance(value, str):
        raise ValueError("must be text")
    return value


def _day(value: Any, info: ValidationInfo) -> datetime:
    assert info.context
    date = read_date(_text(value), info.context.date_order)
    info.context.units_until(date)
    if not datetime.min.year < date.year < datetime.max.year:
        raise ValueError("lies outside the calendar")
    return date


_TEXT_OR_NUMBER = WithJsonSchema({"type": ["string", "number", "boolean"]})
_NUMBER_OR_DATE = WithJsonSchema({"type": ["number", "string"]})
_FROM_ZERO = WithJsonSchema({"type": ["number", "string"], "minimum": 0})

Name = Annotated[str, AfterValidator(checked_name), _TEXT_OR_NUMBER]
Text = Annotated[str, _TEXT_OR_NUMBER]
Amount = Annotated[float, Field(ge=0), AfterValidator(_within_limit), BeforeValidator(_duration), _FROM_ZERO]
Positive = Annotated[float, Field(gt=0), AfterValidator(_within_limit), BeforeValidator(_duration), _FROM_ZERO]
Spread = Annotated[float, Field(ge=0, le=100), BeforeValidator(_share), _FROM_ZERO]
Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_share), _FROM_ZERO]
Pieces = Annotated[float, Field(gt=0, le=limits.PIECES)]
Weight = Annotated[float, Field(ge=0, le=limits.WEIGHT)]
Due = Annotated[float, AfterValidator(_within_limit), BeforeValidator(_number_or_date), _NUMBER_OR_DATE]
Instant = Annotated[Amount, BeforeValidator(_number_or_date), _NUMBER_OR_DATE]
Release = Annotated[Amount, BeforeValidator(_from_start), _NUMBER_OR_DATE]
Day = Annotated[datetime, BeforeValidator(_day), WithJsonSchema({"type": "string"})]
Clock = Annotated[int, BeforeValidator(lambda value: read_clock(_text(value))), _NUMBER_OR_DATE]
Days = Annotated[
    list[int], BeforeValidator(lambda value: read_days(_text(value))), WithJsonSchema({"type": ["string", "array"]})
]
