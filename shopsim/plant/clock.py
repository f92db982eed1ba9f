"""The order in which things happen within one tick. All use of SimPy's internals is here."""

from collections.abc import Generator, Sequence
from enum import IntEnum
from typing import Any

import simpy

Story = Generator[simpy.Event, Any, None]


class Phase(IntEnum):
    """Work that ends comes before all of these: it waits on a plain SimPy timeout, of priority 1."""

    DELIVERY = 2
    FAILURE = 3
    REPAIR = 4
    SHIFT = 5
    ARRIVAL = 6
    ORDER_CHANGE = 7
    TIMER = 8
    START = 9  # plus the machine's number


class Moment(simpy.Event):
    """A timeout that fires in a given phase of its tick. Without a delay, it waits to be scheduled."""

    _ok, _value = True, None

    def __init__(self, env: simpy.Environment, phase: int, delay: int | None = None) -> None:
        self.env = env
        self.callbacks = []
        if delay is not None:
            env.schedule(self, phase, delay)  # type: ignore[arg-type]


def agenda(env: simpy.Environment) -> Sequence[tuple[Any, ...]]:
    """SimPy's own heap of events, each beginning with its time. Calling `peek` would be a tenth of a run's time."""
    return env._queue
