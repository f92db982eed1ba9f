"""What became of each job or order, as columns. Figures are worked out from these, whichever engine ran the shop."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.domain.distributions import Floats
from shopsim.journal.history import History

OPEN, COMPLETED, SCRAPPED, CANCELLED = range(4)
NO_DUE_DATE = 2**61
_Ints = NDArray[np.int64]
_Mask = NDArray[np.bool_]


class Outcomes(NamedTuple):
    """In the order of announcement. Times are ticks."""

    release: _Ints
    due: _Ints
    weight: Floats
    fate: _Ints
    left: _Ints  # the shop; for one that is open, the end of the run
    reworks: _Ints

    @classmethod
    def of(cls, history: History) -> "Outcomes":
        fates = dict.fromkeys(history.completions, COMPLETED) | dict.fromkeys(history.scrapped, SCRAPPED)
        fates |= dict.fromkeys(history.cancellations, CANCELLED)
        jobs, left, reworks = history.jobs, history.departures, history.reworks
        return cls(
            release=np.array([job.release for job in jobs.values()], np.int64),
            due=np.array([NO_DUE_DATE if job.due is None else job.due for job in jobs.values()], np.int64),
            weight=np.array([job.weight for job in jobs.values()], np.float64),
            fate=np.array([fates.get(name, OPEN) for name in jobs], np.int64),
            left=np.array([left.get(name, history.end) for name in jobs], np.int64),
            reworks=np.array([len(reworks.get(name, ())) for name in jobs], np.int64),
        )

    @property
    def last_release(self) -> int:
        return int(self.release.max(initial=0))

    @property
    def tardiness(self) -> _Ints:
        """How long each was in the shop past its due date, whether it was then completed or lost, or is still open."""
        return (self.left - self.due).clip(min=0)

    @property
    def on_time(self) -> _Mask:
        """Completed by its due date."""
        on_time: _Mask = (self.fate == COMPLETED) & (self.left <= self.due) & (self.due != NO_DUE_DATE)
        return on_time

    @property
    def missed(self) -> _Mask:
        """It has a due date, and is past it or lost. An open one that is not past it is neither this nor `on_time`."""
        lost = (self.fate == SCRAPPED) | (self.fate == CANCELLED)
        missed: _Mask = (self.left > self.due) | (lost & (self.due != NO_DUE_DATE))
        return missed

    @property
    def stays(self) -> _Ints:
        """(any, 2): from when to when each is in the shop."""
        return np.column_stack([self.release, np.maximum(self.release, self.left)])


def missed_orders(history: History) -> dict[str, int]:
    """By order that is not on time, its tardiness. That is 0 for one that was lost before it was due."""
    orders = Outcomes.of(history.by_order)
    rows = zip(history.by_order.jobs, orders.tardiness.tolist(), orders.missed.tolist(), strict=True)
    return {name: tardiness for name, tardiness, missed in rows if missed}
