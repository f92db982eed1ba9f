"""How a shop stands when a plan begins, in the domain's names. Times are ticks."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from shopsim.domain.calendar import Span


class Begun(NamedTuple):
    """A job's first operation, if a machine has taken it up. Its time there is the processing that is left."""

    job: str
    blocking: bool = False
    arrival: int = 0
    setup: int = 0
    nominal: int = 0
    worked: int = 0
    asked: bool = False


class Frozen(NamedTuple):
    job: str
    operation: int  # its index among the job's operations in the problem
    machine: str
    not_before: int = 0
    batch: Hashable = None  # anything that the operations of one batch share


@dataclass
class Situation:
    """Each part may leave out what is as in an empty shop. The rows of `Problem` explain them."""

    now: int = 0
    free: Mapping[str, int] = field(default_factory=dict)
    mounted: Mapping[str, str | None] = field(default_factory=dict)
    begun: Sequence[Begun] = ()
    frozen: Sequence[Frozen] = ()
    parked: set[str] = field(default_factory=set)
    places_taken: Mapping[str, int] = field(default_factory=dict)  # by stage, by jobs outside the problem
    may_deadlock: bool = False
    behind: Mapping[str, int] = field(default_factory=dict)  # by job: its first operations, which only rework needs
    outages: Mapping[str, Sequence[Span]] = field(default_factory=dict)  # by machine: later ones that are known
