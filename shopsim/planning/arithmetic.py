"""Compiled arithmetic on calendars, setups and costs."""

from shopsim.planning.arrays import NONE, Floats, Ints
from shopsim.planning.compiler import called, inlined
from shopsim.planning.problem import Problem


@called
def first_closure_after(closed: Ints, low: int, high: int, time: int) -> int:
    """The first of the rows `low` to `high` of `closed` that ends after `time`."""
    while low < high:
        middle = (low + high) // 2
        if closed[middle, 1] <= time:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def last_row_up_to(points: Ints | Floats, end: int, tick: int) -> int:
    """Of the rows before `end`, which are sorted by their first column, the last that is not after a tick; or 0."""
    low, high = 0, end
    while high - low > 1:
        middle = (low + high) // 2
        if points[middle, 0] <= tick:
            low = middle
        else:
            high = middle
    return low


@called
def _work_through(closed: Ints, low: int, high: int, start: int, work: int) -> int:
    row = first_closure_after(closed, low, high, start)
    while row < high and (start >= closed[row, 0] or start + work > closed[row, 0]):
        work -= max(0, closed[row, 0] - start)
        start = closed[row, 1]
        row += 1
    return start + work


@inlined
def finish(problem: Problem, machine: int, start: int, work: int) -> int:
    """When work that may begin at `start` is done, by the machine's calendar. For no work, when it could begin."""
    if len(problem.closed) == 0:
        return start + work
    own = problem.machines[machine]
    return _work_through(problem.closed, own.first_closure, own.end_closure, start, work)


@inlined
def finish_with_crew(problem: Problem, machine: int, crew: int, start: int, work: int) -> int:
    """The same for work that also stops when a crew is off."""
    if len(problem.closed) == 0:
        return start + work
    hours = problem.crewed_hours
    return _work_through(problem.closed, hours[machine, crew, 0], hours[machine, crew, 1], start, work)


@inlined
def finish_processing(problem: Problem, machine: int, start: int, work: int, crew: int) -> int:
    """The same for processing, which a known outage may restart. `crew` is one that attends it, or NONE."""
    if len(problem.closed) == 0:
        return start + work
    low, high = problem.machines[machine].first_closure, problem.machines[machine].end_closure
    if crew != NONE:
        low, high = problem.crewed_hours[machine, crew, 0], problem.crewed_hours[machine, crew, 1]
    end = _work_through(problem.closed, low, high, start, work)
    for row in range(problem.outages.shape[1] if problem.machines[machine].restarts else 0):
        if start < problem.outages[machine, row, 0] < end:
            end = _work_through(problem.closed, low, high, problem.outages[machine, row, 0], work)
    return end


@inlined
def setup_time(problem: Problem, mounted: int, operation: int) -> int:
    if problem.setup.shape[1] == 0 or mounted == NONE:
        return 0
    return problem.setup[problem.P[operation].stage, mounted, problem.P[operation].family]


@inlined
def order_of(problem: Problem, job: int) -> int:
    """The job that stands for a job's order: its first lot, or itself."""
    return job if problem.jobs[job].first_lot == NONE else problem.jobs[job].first_lot


@inlined
def last_lot(problem: Problem, completion: Ints, order: int) -> int:
    """The job of an order that is complete last. `completion` has a time for each job."""
    last, lot = order, problem.jobs[order].next_lot
    while lot != NONE:
        last = lot if completion[lot] > completion[last] else last
        lot = problem.jobs[lot].next_lot
    return last


@inlined
def completion_cost(problem: Problem, completion: Ints) -> int:
    """`completion` has a time for each job."""
    total = last = 0
    for job in range(len(completion)):
        row, end = problem.jobs[job], completion[job]
        if row.first_lot != NONE:
            if row.first_lot != job:
                continue
            end = completion[last_lot(problem, completion, job)]
        end = max(end, row.done_at)
        total += row.weight * max(0, end - row.due) + row.finish * end
        last = max(last, end)
    return total + problem.weights.span * last


@inlined
def change_cost(problem: Problem, operation: int, machine: int, start: int) -> int:
    """What it costs that an operation departs from the previous plan."""
    if len(problem.previous) == 0 or problem.previous[operation, 1] == NONE:
        return 0
    moved = problem.weights.move if machine != problem.previous[operation, 1] else 0
    return moved + problem.weights.shift * abs(start - problem.previous[operation, 0])
