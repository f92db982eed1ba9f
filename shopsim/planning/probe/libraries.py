"""The data libraries and probe libraries of the probe machine (Sections 3.1 and 3.2 of the paper)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import Ints
from shopsim.planning.problem import Problem
from shopsim.planning.tuples import numbered_tuples


class MachineProbes(NamedTuple):
    """The probes that can link two operations on one machine: one for each pair."""

    row: dict[int, int]  # of each operation number in `length`
    length: Ints  # of each link: the two fibres that it joins, each as long as its processing time

    @property
    def size(self) -> int:
        return len(self.row) * (len(self.row) - 1) // 2


class Libraries(NamedTuple):
    """Operations and machines are numbered from 1, as in the tuple sets."""

    X_J: list[list[int]]  # t, job, stage
    X_M: list[list[int]]  # t, machine, time
    Y_S: dict[int, list[int]]  # by operation: the machines to whose data a probe can bind it
    Y_M: dict[int, MachineProbes]  # by machine
    Y_J: list[tuple[int, int]]  # consecutive operations of a job

    def sizes(self) -> dict[str, int]:
        counts = (
            len(self.X_J),
            len(self.X_M),
            sum(map(len, self.Y_S.values())),
            sum(probes.size for probes in self.Y_M.values()),
        )
        return dict(zip(self._fields, (*counts, len(self.Y_J)), strict=True))


def build_libraries(problem: Problem) -> Libraries:
    operations, options = numbered_tuples(problem.P, problem.M, len(problem.stages))
    selection: dict[int, list[int]] = {t: [] for t, _, _ in operations}
    fibres: dict[int, dict[int, int]] = {}
    for t, machine, time in options:
        selection[t].append(machine)
        fibres.setdefault(machine, {})[t] = time
    chaining = {
        machine: MachineProbes({t: row for row, t in enumerate(times)}, np.add.outer(*[list(times.values())] * 2))
        for machine, times in fibres.items()
    }
    joining = [(t, later) for (t, job, _), (later, same, _) in pairwise(operations) if job == same]
    return Libraries(operations, options, selection, chaining, joining)
