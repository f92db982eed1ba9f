"""The kinds of value in a scenario file, and what they need to know of the file's header."""

from dataclasses import dataclass, field
from datetime import datetime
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

from shopsim.domain.timescale import TimeScale
from shopsim.inputs import limits
from shopsim.inputs.tables.dates import DateOrder, read_clock, read_date, read_days
from shopsim.inputs.text import checked_name

_KEYWORDS = frozenset({"time_unit", "date_order", "flow", "objective", "dist", "clock", "work", "decimal"})


@dataclass
class Context:
    scale: TimeScale = field(default_factory=TimeScale)
    date_order: DateOrder | None = None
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


def _number_or_date(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str) or not info.context:
        return value
    try:
        float(value.replace(",", "."))
    except ValueError:
        return info.context.units_until(read_date(value, info.context.date_order))
    return value


def _from_start(value: Any, info: ValidationInfo) -> Any:
    read = _number_or_date(value, info)
    return read if read is value else max(0, read)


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
    return date


_TEXT_OR_NUMBER = WithJsonSchema({"type": ["string", "number", "boolean"]})
_NUMBER_OR_DATE = WithJsonSchema({"type": ["number", "string"]})

Name = Annotated[str, AfterValidator(checked_name), _TEXT_OR_NUMBER]
Amount = Annotated[float, Field(ge=0), AfterValidator(_within_limit)]
Positive = Annotated[float, Field(gt=0), AfterValidator(_within_limit)]
Spread = Annotated[float, Field(ge=0, le=100)]
Weight = Annotated[float, Field(ge=0, le=limits.WEIGHT)]
Due = Annotated[float, AfterValidator(_within_limit), BeforeValidator(_number_or_date), _NUMBER_OR_DATE]
Instant = Annotated[Amount, BeforeValidator(_number_or_date), _NUMBER_OR_DATE]
Release = Annotated[Amount, BeforeValidator(_from_start), _NUMBER_OR_DATE]
Day = Annotated[datetime, BeforeValidator(_day), WithJsonSchema({"type": "string"})]
Clock = Annotated[int, BeforeValidator(lambda value: read_clock(_text(value))), _NUMBER_OR_DATE]
Days = Annotated[
    list[int], BeforeValidator(lambda value: read_days(_text(value))), WithJsonSchema({"type": ["string", "array"]})
]
