"""Steps 5 and 6 of the probe machine, compiled: join the stages' chains by job, and detect the shortest."""

from typing import NamedTuple

from shopsim.planning.kernel import NEVER, Ints, inlined, kernel
from shopsim.planning.machine_time import completion_cost
from shopsim.planning.problem import Problem


class Tubes(NamedTuple):
    """Each stage's aggregates. Operations count from 0 here: job x s + stage."""

    chains: Ints  # (s, aggregates, n): the operations chain after chain, then -1
    machines: Ints  # the same shape: the machine of each
    before: Ints  # (n x s,): the job's previous operation by Y_J, or -1
    start: Ints  # (n x s,) result
    end: Ints  # (n x s,) result
    completion: Ints  # (n,) scratch


@inlined
def _push(problem: Problem, tubes: Tubes, pick: Ints) -> bool:
    """One pass of longest paths. True if an operation had to pull its job's previous one later."""
    stages, pulled = len(pick), False
    for stage in range(stages):
        machine, free = -1, 0
        for position in range(tubes.chains.shape[2]):
            t = tubes.chains[stage, pick[stage], position]
            if t < 0:
                break
            if tubes.machines[stage, pick[stage], position] != machine:
                machine = tubes.machines[stage, pick[stage], position]
                free = problem.free[machine]
            job, before = t // stages, tubes.before[t]
            start = max(tubes.start[t], free, problem.release[job] if before < 0 else tubes.end[before])
            if problem.no_wait and before >= 0 and start > tubes.end[before]:
                wait, pulled = start - tubes.end[before], True
                while before >= 0:
                    tubes.start[before] += wait
                    tubes.end[before] += wait
                    before = tubes.before[before]
            tubes.start[t] = start
            free = tubes.end[t] = tubes.completion[job] = start + problem.time[job, machine]
    return pulled


@kernel
def join(problem: Problem, tubes: Tubes, pick: Ints) -> int:
    """The cost of one aggregate per stage, (s,); NEVER if no-wait flow cannot keep their orders."""
    for t in range(len(tubes.start)):
        tubes.start[t] = 0
    # A longest path visits each job once, so pulling that goes on for longer is a cycle.
    for _ in range(len(problem.release) + 2):
        if not _push(problem, tubes, pick):
            return completion_cost(problem, tubes.completion)
    return NEVER


@kernel
def detect(problem: Problem, tubes: Tubes, picks: Ints) -> int:
    """The row of `picks` (count, s) that costs least."""
    best, least = 0, NEVER
    for row in range(len(picks)):
        cost = join(problem, tubes, picks[row])
        if cost < least:
            best, least = row, cost
    return best
