"""What a controller may ask of a plant. Times are ticks."""

from typing import NamedTuple


class Dispatch(NamedTuple):
    """Freeze an operation: put it at the end of a machine's queue."""

    job: str
    stage: str
    machine: str
    not_before: int = 0


class Recall(NamedTuple):
    """Take back a dispatched operation that its machine has not taken up yet."""

    job: str
    stage: str


class Wake(NamedTuple):
    """Ask for a timer event. It replaces any earlier request."""

    at: int


Command = Dispatch | Recall | Wake
