"""What a planning policy did: how often it planned, how much its plans moved, and some of the plans."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

_MOST_KEPT_OPERATIONS = 120_000
_MOST_TIMES = 200_000


class PlannedOperation(NamedTuple):
    job: str
    stage: str
    machine: str
    start: int
    end: int


class Snapshot(NamedTuple):
    """A plan right after its near part was frozen. Running work counts as frozen."""

    time: int
    frozen: Sequence[PlannedOperation]
    tentative: Sequence[PlannedOperation]


@dataclass
class Effort:
    """A policy that plans keeps one as its attribute `effort_spent`. Times are ticks."""

    replans: int = 0
    times: list[int] = field(default_factory=list)  # of the replans; in a very long run, of the first
    cp_solves: int = 0
    cp_improved: int = 0  # windows for which CP-SAT found a better plan than it was given,
    cp_proved: int = 0  # and for which it proved that it can find none better
    fallbacks: int = 0
    committed: int = 0  # operations that were dispatched, or frozen in an order,
    as_planned: int = 0  # and how many of them were next in the plan
    work: float = 0  # of the search and the futures: about their microseconds, but the same in every run
    seconds: float = 0
    cp_seconds: float = 0  # of those, with the building of its models
    gaps: int = 0  # how many solves gave one,
    gap_total: float = 0  # and their sum
    operations: int = 0  # that have been in a plan
    shifted: int = 0  # the sum of all changes of their starts, from one plan to the next
    moved: int = 0  # and the number of changes of machine
    snapshots: list[Snapshot] = field(default_factory=list)  # in a long run, of every second, fourth, ... plan
    _stride: int = 1
    _kept: int = 0

    @property
    def plan_followed(self) -> float | None:
        return self.as_planned / self.committed if self.committed else None

    def counts(self) -> dict[str, float | None]:
        """Who decided: `solver` in summary.json."""
        names = ("replans", "cp_solves", "cp_improved", "cp_proved", "fallbacks", "plan_followed")
        return {name: getattr(self, name) for name in names}

    def count(self, time: int, gap: float | None) -> None:
        self.replans += 1
        self.gaps += gap is not None
        self.gap_total += gap or 0
        if len(self.times) < _MOST_TIMES:
            self.times.append(time)

    def compare(self, before: PlannedOperation | None, after: PlannedOperation) -> None:
        if before is None:
            self.operations += 1
        else:
            self.shifted += abs(after.start - before.start)
            self.moved += after.machine != before.machine

    @property
    def wants_snapshot(self) -> bool:
        """Of the latest replan."""
        return (self.replans - 1) % self._stride == 0

    def keep(self, snapshot: Snapshot) -> None:
        self.snapshots.append(snapshot)
        self._kept += len(snapshot.frozen) + len(snapshot.tentative)
        if self._kept > _MOST_KEPT_OPERATIONS and len(self.snapshots) > 1:
            self.snapshots, self._stride = self.snapshots[::2], 2 * self._stride
            self._kept = sum(len(kept.frozen) + len(kept.tentative) for kept in self.snapshots)
