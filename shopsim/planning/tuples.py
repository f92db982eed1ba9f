"""The IPMMPO tuple sets P and M (Section 4.1 of the paper)."""

from typing import NamedTuple

import numpy as np

from shopsim.planning.problem import Problem


class JobTuple(NamedTuple):
    """An operation, its job and its stage, each counted from 1."""

    t: int
    job: int
    stage: int


class MachineTuple(NamedTuple):
    """An operation on one of its machines, which are counted from 1 across all stages."""

    t: int
    machine: int
    time: int


class TupleSets(NamedTuple):
    P: list[JobTuple]
    M: list[MachineTuple]


def build_tuple_sets(problem: Problem) -> TupleSets:
    """Operation (i, k) is t = (i - 1)s + k. Skipped stages and machines that are not eligible have no tuple."""
    s = problem.stages
    stage_of = np.repeat(np.arange(s), np.diff(problem.first)).tolist()
    return TupleSets(
        [JobTuple(i * s + k + 1, i + 1, k + 1) for i, k in np.argwhere(problem.visits).tolist()],
        [
            MachineTuple(i * s + stage_of[j] + 1, j + 1, time)
            for i, times in enumerate(problem.time.tolist())
            for j, time in enumerate(times)
            if time >= 0
        ],
    )
