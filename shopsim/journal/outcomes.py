"""What became of each job or order, as columns. Figures are worked out from these, whichever engine ran the shop."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.domain.distributions import Floats
from shopsim.journal.history import History

OPEN, COMPLETED, SCRAPPED, CANCELLED = range(4)
NO_DUE_DATE = 2**61
_Ints = NDArray[np.int64]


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
    def stays(self) -> _Ints:
        """(any, 2): from when to when each is in the shop."""
        return np.column_stack([self.release, np.maximum(self.release, self.left)])
