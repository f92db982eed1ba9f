"""Steps 5 and 6 of the probe machine, compiled: join the stages' chains by job, and measure the results."""

from typing import NamedTuple

from shopsim.planning.arithmetic import completion_cost
from shopsim.planning.arrays import NEVER, NONE, Ints
from shopsim.planning.compiler import inlined, kernel
from shopsim.planning.problem import Problem


class Tubes(NamedTuple):
    """Each stage's aggregates."""

    chains: Ints  # (stages, aggregates, jobs): rows of M, chain after chain, and then NONE
    before: Ints  # by row of P: the job's previous operation by Y_J, or NONE
    start: Ints  # by row of P: the result
    end: Ints
    completion: Ints  # scratch, by job


@inlined
def _push(problem: Problem, tubes: Tubes, pick: Ints) -> bool:
    """One pass of longest paths. True if an operation had to pull its job's previous one later."""
    pulled = False
    for stage in range(len(pick)):
        machine, free = NONE, 0
        for position in range(tubes.chains.shape[2]):
            if tubes.chains[stage, pick[stage], position] == NONE:
                break
            option = problem.M[tubes.chains[stage, pick[stage], position]]
            if option.machine != machine:
                machine, free = option.machine, problem.machines[option.machine].free
            t = option.operation
            job, before = problem.P[t].job, tubes.before[t]
            start = max(tubes.start[t], free, problem.jobs[job].release if before == NONE else tubes.end[before])
            if problem.no_wait and before != NONE and start > tubes.end[before]:
                wait, pulled = start - tubes.end[before], True
                while before != NONE:
                    tubes.start[before] += wait
                    tubes.end[before] += wait
                    before = tubes.before[before]
            tubes.start[t] = start
            free = tubes.end[t] = tubes.completion[job] = start + option.time
    return pulled


@kernel
def join(problem: Problem, tubes: Tubes, pick: Ints) -> int:
    """The cost of one aggregate per stage; NEVER if no-wait flow cannot keep their orders."""
    for t in range(len(tubes.start)):
        tubes.start[t] = 0
    # A longest path visits each job once, so pulling that goes on for longer is a cycle.
    for _ in range(len(problem.jobs) + 2):
        if not _push(problem, tubes, pick):
            return completion_cost(problem, tubes.completion)
    return NEVER


@kernel
def measure(problem: Problem, tubes: Tubes, picks: Ints, costs: Ints) -> None:
    """Fill in the cost of each row of `picks` (count, stages)."""
    for row in range(len(picks)):
        costs[row] = join(problem, tubes, picks[row])
