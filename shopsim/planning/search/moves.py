"""Moves on a list of operations: to another machine, or past a rival, alone or with the rest of its job or order."""

from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import NONE, Flags, Ints, Table, below, blank_table, nearby, uniform
from shopsim.planning.compiler import by_reference, inlined, rare
from shopsim.planning.plan import blank_timing
from shopsim.planning.problem import Problem
from shopsim.planning.search.sketch import THRIFTY
from shopsim.planning.search.walk import Encoding, Walk
from shopsim.planning.search.whole_orders import moves_whole_order, pass_in_operations

_REACH = 20  # a job's operations that are further than this from the chosen one stay where they are


class Change:
    """What a move has touched."""

    since: int  # positions, up to `until`
    until: int
    job: int
    other_job: int


@by_reference
class Lists(NamedTuple):
    """What moves need beside the walk."""

    frozen: int  # so many operations at the head of the list never move
    by_stage: bool  # the list holds stage after stage, as suits a flow shop
    pins_identical: bool  # it matters which of several identical machines an operation gets
    sorts_every: int  # so many moves, or never for 0
    position: Ints  # by operation, in `trial`; NONE if it has begun
    visitors: Ints  # the operations that may move, stage after stage
    first_visitor: Ints  # (stages + 1,)
    current: Table  # the timing of `current`
    trial: Table
    eligible: Flags  # scratch, by machine
    change: Table  # of one row


def make_lists(problem: Problem, by_stage: bool, pins_identical: bool, sorts_every: int) -> Lists:
    free = np.flatnonzero(~problem.committed())
    stages = problem.P["stage"][free]
    return Lists(
        frozen=len(problem.frozen),
        by_stage=by_stage,
        pins_identical=pins_identical,
        sorts_every=sorts_every,
        position=np.full(len(problem.P), NONE),
        visitors=free[stages.argsort(kind="stable")],
        first_visitor=np.append(0, np.bincount(stages, minlength=len(problem.stages)).cumsum()),
        current=blank_timing(problem),
        trial=blank_timing(problem),
        eligible=np.zeros(len(problem.machines), np.bool_),
        change=blank_table(Change, 1),
    )


@inlined
def propose(problem: Problem, walk: Walk, lists: Lists) -> None:
    """Change `walk.trial`, and note in `lists.change` where."""
    random, change = walk.random, lists.change[0]
    operation = lists.visitors[below(random, len(lists.visitors))]
    row = problem.P[operation]
    change.since, change.until = lists.position[operation], lists.position[operation]
    change.job = change.other_job = row.job
    has_choice = row.end_option - row.first_option > 1
    matters = has_choice and (lists.pins_identical or not problem.stages[row.stage].identical)
    rival = NONE if matters and uniform(random) < 0.2 else _rival(problem, walk, lists, operation)
    if rival != NONE:
        change.other_job = problem.P[rival].job
        if moves_whole_order(problem, walk, row.job, change.other_job):
            _overtake_as_order(problem, walk, lists, operation, rival)
        else:
            _overtake(problem, walk, lists, operation, rival)
    elif has_choice:
        repin(problem, walk, operation)
        if uniform(random) < 0.5:
            _requeue(problem, walk, lists, operation, lists.current[operation].taken)


@inlined
def propose_coupled(problem: Problem, walk: Walk, lists: Lists) -> None:
    """Also change how readily an operation joins a batch, or let it pass others that may want the same person."""
    random, change, movable = walk.random, lists.change[0], len(lists.visitors)
    operation, drawn = lists.visitors[below(random, movable)], uniform(random)
    stage, position = problem.stages[problem.P[operation].stage], lists.position[operation]
    change.since, change.until = position, position
    change.job = change.other_job = problem.P[operation].job
    if stage.batch > 1 and drawn < 0.25:
        walk.trial.pin[operation] = -1 - below(random, 3)
    elif (stage.crew != NONE or stage.batch > 1) and drawn > 0.5 and movable > 1:
        _move(problem, walk, lists, operation, lists.frozen + nearby(random, position - lists.frozen, movable))
    else:
        propose(problem, walk, lists)


@inlined
def sort_by_time(problem: Problem, walk: Walk, lists: Lists) -> None:
    """Put the list into the order in which its operations are taken up.

    That leaves the schedule as it is, or nearly. But neighbours in the list are then neighbours in time again, which
    the other moves rely on.
    """
    order, change = walk.trial.order, lists.change[0]
    change.since, change.until = len(order), len(order)
    for source in range(lists.frozen + 1, len(order)):
        operation, target = order[source], source
        first = lists.frozen + lists.first_visitor[problem.P[operation].stage] * lists.by_stage
        while target > first and lists.current[order[target - 1]].taken > lists.current[operation].taken:
            order[target] = order[target - 1]
            lists.position[order[target]] = target
            target -= 1
            change.since = min(change.since, target)
        order[target], lists.position[operation] = operation, target


@inlined
def repin(problem: Problem, walk: Walk, operation: int) -> None:
    """Pin an operation to some machine, or leave it to the decoder."""
    row, pin = problem.P[operation], walk.trial.pin
    if uniform(walk.random) < (0.6 if pin[operation] >= 0 else 0.3):
        pin[operation] = -1 - below(walk.random, 4)
    else:
        pin[operation] = row.first_option + below(walk.random, row.end_option - row.first_option)


@inlined
def _rival(problem: Problem, walk: Walk, lists: Lists, operation: int) -> int:
    """Another job's operation on a machine that could do this one: mostly near it in the list, sometimes far."""
    row, order, found = problem.P[operation], walk.trial.order, NONE
    low, high = lists.first_visitor[row.stage], lists.first_visitor[row.stage + 1]
    first, end = (lists.frozen + low, lists.frozen + high) if lists.by_stage else (lists.frozen, len(order))
    for option in range(row.first_option, row.end_option):
        lists.eligible[problem.M[option].machine] = True
    for _ in range(4):
        distance, step = int(max(2, high - low) ** uniform(walk.random)), 1 if uniform(walk.random) < 0.5 else -1
        position = lists.position[operation] + step
        while distance > 0 and first <= position < end:
            other = order[position]
            if lists.eligible[lists.current[other].machine] and problem.P[other].job != row.job:
                found, distance = other, distance - 1
            position += step
        if distance == 0:
            break
    for option in range(row.first_option, row.end_option):
        lists.eligible[problem.M[option].machine] = False
    return found


@inlined
def _overtake(problem: Problem, walk: Walk, lists: Lists, operation: int, rival: int) -> None:
    """Pass the rival or trade places with it: here alone, or also at the stages before or after that both visit.

    Or do so only once, and let the later operations queue up wherever they then arrive.
    """
    random, job = walk.random, problem.jobs[problem.P[operation].job]
    forwards = lists.position[operation] < lists.position[rival]
    swap, reach, requeue, unpin = uniform(random) < 0.4, uniform(random), uniform(random) < 0.35, uniform(random) < 0.7
    first = max(job.first, operation - _REACH) if reach < 0.55 else operation
    end = min(job.end, operation + _REACH) if reach < 0.4 or reach > 0.85 else operation + 1
    for own in range(first, end):
        other = _counterpart(problem, lists, own, rival, own - operation)
        if other == NONE:
            continue
        here, there = lists.position[own], lists.position[other]
        if swap or (here < there) == forwards:
            _move(problem, walk, lists, own, there)
        if swap:
            _move(problem, walk, lists, other, here)
        if unpin:
            _unpin(problem, walk, lists, own, other, swap)
        if requeue:
            for moved, displaced in ((own, other), (other, own)):
                if swap or moved == own:
                    _requeue(problem, walk, lists, moved, lists.current[displaced].taken)
            return


@rare
def _overtake_as_order(problem: Problem, walk: Walk, lists: Lists, operation: int, rival: int) -> None:
    """All lots pass the rival's: here alone, or at every stage that both visit."""
    job, change = problem.jobs[problem.P[operation].job], lists.change[0]
    step = 1 if lists.position[operation] > lists.position[rival] else -1
    reach = _REACH if uniform(walk.random) < 0.6 else 0
    for moved in range(max(job.first, operation - reach), min(job.end, operation + reach + 1)):
        other = _counterpart(problem, lists, moved, rival, moved - operation)
        if other != NONE:
            since, until = pass_in_operations(problem, walk, lists.position, lists.frozen, moved, other, step)
            change.since, change.until = min(change.since, since), max(change.until, until)


@inlined
def _counterpart(problem: Problem, lists: Lists, own: int, rival: int, offset: int) -> int:
    """The operation of the rival's job that is at the same stage as `own`, about `offset` steps from the rival."""
    if offset == 0:
        return rival
    job = problem.jobs[problem.P[rival].job]
    for miss in (0, -1, 1, -2, 2, -3, 3):
        other = rival + offset + miss
        if job.first <= other < job.end and problem.P[other].stage == problem.P[own].stage:
            return other if min(lists.position[own], lists.position[other]) >= lists.frozen else NONE
    return NONE


@inlined
def _unpin(problem: Problem, walk: Walk, lists: Lists, own: int, other: int, swap: bool) -> None:
    """An operation that has changed its place may be better off on another machine."""
    pin, row, other_row = walk.trial.pin, problem.P[own], problem.P[other]
    if swap and problem.stages[row.stage].identical and pin[own] >= 0 and pin[other] >= 0:
        gap = other_row.first_option - row.first_option
        pin[own], pin[other] = pin[other] - gap, pin[own] + gap
    else:
        pin[own] = THRIFTY if pin[own] >= 0 else pin[own]
        pin[other] = THRIFTY if swap and pin[other] >= 0 else pin[other]
    change = lists.change[0]
    change.since = min(change.since, lists.position[own], lists.position[other])


@inlined
def _move(problem: Problem, walk: Walk, lists: Lists, operation: int, target: int) -> None:
    """Put an operation at a position. Those of its job that it would pass are pushed along."""
    order, position, change = walk.trial.order, lists.position, lists.change[0]
    step = 1 if target > position[operation] else -1
    while operation != NONE and position[operation] != NONE and (target - position[operation]) * step > 0:
        source = position[operation]
        change.since, change.until = min(change.since, source, target), max(change.until, source + 1, target + 1)
        for place in range(source, target, step):
            order[place] = order[place + step]
            position[order[place]] = place
        order[target], position[operation] = operation, target
        operation = problem.P[operation].following if step > 0 else problem.P[operation].previous


@inlined
def _requeue(problem: Problem, walk: Walk, lists: Lists, operation: int, taken: int) -> None:
    """Given about when an operation is taken up, put its job's later ones behind those that arrive before them."""
    job = problem.jobs[problem.P[operation].job]
    end = max(taken, _arrival(problem, lists, operation)) + _length(lists, operation)
    for later in range(operation + 1, min(job.end, operation + _REACH)):
        stage, arrival = problem.P[later].stage, end + problem.P[later].transport
        surplus = 0  # of operations that arrive earlier over those that are ahead in the list
        for row in range(lists.first_visitor[stage], lists.first_visitor[stage + 1]):
            other = lists.visitors[row]
            if other != later:
                surplus += int(_arrival(problem, lists, other) < arrival)
                surplus -= int(lists.position[other] < lists.position[later])
        target = _past(problem, walk, lists, later, surplus)
        end = max(arrival, lists.current[walk.trial.order[target]].taken) + _length(lists, later)
        _move(problem, walk, lists, later, max(target, lists.position[later - 1] + 1))
        if walk.trial.pin[later] >= 0:
            walk.trial.pin[later] = THRIFTY


@inlined
def _past(problem: Problem, walk: Walk, lists: Lists, operation: int, count: int) -> int:
    """The position of the count-th next operation of the same stage, or for a negative count the previous."""
    position, step = lists.position[operation], 1 if count > 0 else -1
    while count != 0:
        position += step
        if problem.P[walk.trial.order[position]].stage == problem.P[operation].stage:
            count -= step
    return position


@inlined
def _arrival(problem: Problem, lists: Lists, operation: int) -> int:
    row = problem.P[operation]
    return problem.jobs[row.job].release if row.previous == NONE else lists.current[row.previous].end + row.transport


@inlined
def _length(lists: Lists, operation: int) -> int:
    return lists.current[operation].end - lists.current[operation].taken


@inlined
def keep(problem: Problem, walk: Walk, lists: Lists, since: int) -> None:
    """Make the move part of `current`. `lists.trial` has its timing from position `since` on."""
    _overwrite(problem, lists, walk.trial, walk.current)
    for position in range(since, len(walk.trial.order)):
        operation = walk.trial.order[position]
        new, old = lists.trial[operation], lists.current[operation]
        old.machine, old.taken, old.start, old.end = new.machine, new.taken, new.start, new.end


@inlined
def undo(problem: Problem, walk: Walk, lists: Lists) -> None:
    _overwrite(problem, lists, walk.current, walk.trial)


@inlined
def _overwrite(problem: Problem, lists: Lists, source: Encoding, target: Encoding) -> None:
    change = lists.change[0]
    for position in range(change.since, change.until):
        target.order[position] = source.order[position]
        lists.position[source.order[position]] = position
    for job in (change.job, change.other_job):
        for operation in range(problem.jobs[job].first, problem.jobs[job].end):
            target.pin[operation] = source.pin[operation]
