"""What a controller may ask of a plant. Times are ticks."""

from typing import NamedTuple


class Dispatch(NamedTuple):
    """Freeze an operation: put it at the end of a machine's queue.

    `step` is its position in the job's route, from 1. Without it, the earliest visit to the stage
    that is not dispatched yet is meant. With `join`, it joins the batch that is last in that queue.
    """

    job: str
    stage: str
    machine: str
    not_before: int = 0
    step: int | None = None
    join: bool = False


class Recall(NamedTuple):
    """Take back a dispatched operation that its machine has not taken up yet.

    Without `step`, the job's latest dispatched visit to the stage is meant.
    """

    job: str
    stage: str
    step: int | None = None


class Wake(NamedTuple):
    """Ask for a timer event. It replaces any earlier request."""

    at: int


Command = Dispatch | Recall | Wake
