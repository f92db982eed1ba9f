"""Machine time that a schedule wastes.

An operation with time to spare costs nothing on a slow machine, as far as its window can tell. But that machine is
then missing for the jobs that arrive next, and in a loaded shop they are late for it.
"""

import numpy as np

from shopsim.planning.arrays import Ints, Table
from shopsim.planning.problem import Problem


def machine_time(timing: Table) -> int:
    """For how long operations keep machines busy, with their setups."""
    return int((timing["end"] - timing["taken"]).sum())


def wasteful_operations(problem: Problem, timing: Table) -> Ints:
    """Those that might take less time on another machine. Only the first count, as many as the shop has machines."""
    P = problem.P
    has_choice = (P["end_option"] - P["first_option"] > 1) & ~problem.stages["identical"][P["stage"]]
    slow = timing["end"] - timing["taken"] > problem.shortest()
    found = np.flatnonzero(has_choice & slow & ~problem.committed())
    return found[timing["taken"][found].argsort(kind="stable")[: len(problem.machines)]]
