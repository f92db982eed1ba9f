"""Compiled arithmetic on one machine's calendar and setups, and the cost of completions."""

from shopsim.planning.kernel import Ints, inlined, kernel
from shopsim.planning.problem import Problem


@kernel
def work_through(closed: Ints, low: int, high: int, start: int, work: int) -> int:
    """When work that may begin at `start` is done, pausing in rows `low` to `high` of `closed`."""
    last = high
    while low < high:
        middle = (low + high) // 2
        if closed[middle, 1] <= start:
            low = middle + 1
        else:
            high = middle
    while low < last and (start >= closed[low, 0] or start + work > closed[low, 0]):
        work -= max(0, closed[low, 0] - start)
        start = closed[low, 1]
        low += 1
    return start + work


@inlined
def finish(problem: Problem, machine: int, start: int, work: int) -> int:
    """When work that may begin at `start` is done. For no work, when it could begin."""
    if len(problem.closed) == 0:
        return start + work
    return work_through(problem.closed, problem.closed_of[machine, 0], problem.closed_of[machine, 1], start, work)


@inlined
def setup_time(problem: Problem, stage: int, mounted: int, job: int) -> int:
    if problem.setup.shape[1] == 0 or mounted < 0:
        return 0
    return problem.setup[stage, mounted, problem.product[job]]


@inlined
def completion_cost(problem: Problem, completion: Ints) -> int:
    total = last = 0
    for job in range(len(completion)):
        late = max(0, completion[job] - problem.due[job])
        total += problem.tardy_weight[job] * late + problem.finish_weight * completion[job]
        last = max(last, completion[job])
    return total + problem.span_weight * last


@inlined
def change_cost(problem: Problem, job: int, stage: int, machine: int, start: int) -> int:
    """What it costs that an operation departs from the previous plan."""
    planned = problem.planned_machine[job, stage]
    if planned < 0:
        return 0
    moved = problem.move_weight if machine != planned else 0
    return moved + problem.shift_weight * abs(start - problem.planned_start[job, stage])
