"""The keys of signals and tags. The docstrings become the help texts of the JSON Schema."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from shopsim.inputs import limits
from shopsim.inputs.scenario.fields import Amount, Name, Positive, Section, Text, as_list

TagType = Literal["Boolean", "Int16", "UInt16", "Int32", "UInt32", "Int64", "Float", "Double", "String"]
Level = Annotated[float, Field(ge=-limits.SIGNAL, le=limits.SIGNAL)]
_WHOLE = {"Int16": 15, "UInt16": 16, "Int32": 31, "UInt32": 32, "Int64": 63}  # with the bits of their largest values


def _rising(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError("must be a lower and a higher number, as in [0, 100]")
    return ends


def _as_spelled(name: Any) -> Any:
    return next((own for own in get_args(TagType) if own.lower() == str(name).lower()), name)


Range = Annotated[list[Level], AfterValidator(_rising)]
Places = Annotated[
    list[Name],
    Field(min_length=1),
    BeforeValidator(as_list),
    WithJsonSchema({"type": ["array", "string", "number"]}),
]


class LevelsSpec(Section):
    idle: Level
    """Also for every state that has none of its own."""
    busy: Level | None = None
    setup: Level | None = None
    blocked: Level | None = None
    waiting_for_crew: Level | None = None
    down: Level | None = None
    off_shift: Level | None = None


class DriftSpec(Section):
    by: Level
    """How far the signal has moved when the machine fails."""
    over: Positive
    """How long before the failure it begins to."""


class SignalSpec(Section):
    name: Name
    machines: Places | None = None
    """Machines, or stages for all of theirs. Default: every machine."""
    unit: Name | None = None
    range: Range
    """The lowest and the highest value. The signal stays within them."""
    levels: LevelsSpec
    """Its value in each state of the machine."""
    noise: Annotated[Level, Field(ge=0)] = 0
    """The standard deviation around the level."""
    lag: Amount = 0
    """The time in which it covers 63% of the way to a new level."""
    drift: DriftSpec | None = None
    """How it announces a failure."""
    hz: float = Field(1, ge=0.001, le=limits.SIGNAL_HZ)
    """Samples per real second."""

    @model_validator(mode="after")
    def _levels_in_range(self) -> Self:
        for state, level in self.levels:
            if level is not None and not self.range[0] <= level <= self.range[1]:
                raise ValueError(f"has the level {level:g} for {state}, which is outside its range")
        return self


class TagSpec(Section):
    name: Name
    machines: Places | None = None
    """Machines, or stages for all of theirs; each gets a tag of its own. Default: the plant has it."""
    value: Annotated[Text, Field(max_length=limits.TAG_LENGTH)]
    """At the start."""
    type: Annotated[TagType, BeforeValidator(_as_spelled)] | None = None
    """Default: Boolean for true or false, Double for a number, and else String."""
    unit: Name | None = None
    range: Range | None = None
    """The lowest and the highest value that may be written."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        kind, value = self.typed()
        if kind in ("Boolean", "String"):
            if self.range or self.unit:
                raise ValueError(f'is a {kind} with the value "{self.value}", so it can have neither range nor unit')
        elif self.range and not self.range[0] <= float(value) <= self.range[1]:
            raise ValueError(f"has the value {self.value}, which is outside its range")
        return self

    def typed(self) -> tuple[str, bool | int | float | str]:
        """Its type, and its value as one of that type."""
        if self.type is None and self.value.lower() in ("true", "false"):
            return "Boolean", self.value.lower() == "true"
        kind = self.type or "Double"
        try:
            return kind, TypeAdapter(_values_of(kind)).validate_python(self.value)
        except ValidationError:
            if self.type:
                raise ValueError(f'has the value "{self.value}", which is no {self.type}') from None
            return "String", self.value


def _values_of(kind: str) -> Any:
    if bits := _WHOLE.get(kind):
        return Annotated[int, Field(ge=0 if kind.startswith("U") else -(2**bits), lt=2**bits)]
    return {"Boolean": bool, "String": str}.get(kind, Level)
