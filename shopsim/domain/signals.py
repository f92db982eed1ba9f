"""What a served plant shows besides its shop: analogue signals and writable tags. Times are ticks."""

from collections.abc import Mapping
from typing import NamedTuple


class Drift(NamedTuple):
    """A signal moves by so much, in a straight line, over the last ticks before a failure."""

    by: float
    over: int


class Signal(NamedTuple):
    name: str
    machines: tuple[str, ...]
    unit: str
    range: tuple[float, float]
    levels: Mapping[str, float]  # by each state of a machine
    noise: float  # a standard deviation
    lag: int  # in which it covers 63% of the way to a new level
    drift: Drift | None
    hz: float  # samples per real second


class Tag(NamedTuple):
    name: str
    machines: tuple[str, ...] | None  # None for a tag of the plant
    type: str  # a built-in type of OPC UA
    value: bool | int | float | str
    unit: str
    range: tuple[float, float] | None
