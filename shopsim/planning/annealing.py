"""Simulated annealing on stage orders and machine pins. It serves every shop and every objective."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.planning.by_job import serve_jobs
from shopsim.planning.by_stage import serve_stage
from shopsim.planning.kernel import Floats, Ints, below, copy, find, inlined, kernel, nearby, shift, uniform
from shopsim.planning.machine_time import completion_cost
from shopsim.planning.problem import THRIFTY, Encoding, Problem, Timing


class Walk(NamedTuple):
    """The state of one search. `trial` equals `current` between moves."""

    current: Encoding
    trial: Encoding
    best: Encoding
    ready: Ints  # (s + 1, n): when each job can go to each stage; the last row holds completions
    trial_ready: Ints
    changes: Ints  # (s,): the cost of departing from the previous plan
    trial_changes: Ints
    free: Ints  # (m,) scratch
    mounted: Ints  # (m,) scratch
    slots: Ints  # (s, places) scratch
    timing: Timing
    best_cost: Ints  # (1,)
    guide: Floats  # (1,): the weight of the mean completion, which leads across a makespan's plateaus
    random: NDArray[np.uint64]


@kernel
def evaluate(problem: Problem, walk: Walk, since: int, one: int, other: int, record: bool) -> int:
    """The cost of `walk.trial`, which equals `current` before stage `since`.

    Jobs `one` and `other` (or -1) take their turn after that stage by their time of arrival.
    """
    trial, stages = walk.trial, len(problem.places)
    if len(trial.order) < stages or problem.no_wait:
        done = walk.trial_ready[stages]
        extra = serve_jobs(problem, trial.order[0], trial.pin, done, walk.free, walk.mounted, walk.slots, walk.timing)
        return extra + completion_cost(problem, done)
    total = 0
    for stage in range(since):
        total += walk.changes[stage]
    for stage in range(since, stages):
        ready = walk.ready[stage] if stage == since else walk.trial_ready[stage]
        for job in (one, other):
            if job >= 0 and stage > since and problem.visits[job, stage]:
                _queue_up(problem, trial.order[stage], stage, job, ready)
        walk.trial_changes[stage] = serve_stage(
            problem, stage, trial.order[stage], trial.pin[stage], ready, walk.trial_ready[stage + 1],
            walk.free, walk.mounted, walk.timing, record,
        )  # fmt: skip
        total += walk.trial_changes[stage]
    return total + completion_cost(problem, walk.trial_ready[stages])


@inlined
def _queue_up(problem: Problem, order: Ints, stage: int, job: int, ready: Ints) -> None:
    """Put a job behind as many of a stage's visitors as are ready before it."""
    ahead = 0
    for other in range(len(order)):
        ahead += problem.visits[other, stage] & (ready[other] < ready[job])
    source, target = find(order, job), 0
    for position in range(len(order)):
        if ahead > 0 and position != source:
            ahead -= problem.visits[order[position], stage]
            target += 1
    shift(order, source, target)


@inlined
def _energy(walk: Walk, cost: int) -> float:
    if walk.guide[0] == 0:
        return float(cost)
    total = 0
    for completion in walk.trial_ready[len(walk.changes)]:
        total += completion
    return cost + walk.guide[0] * total / walk.ready.shape[1]


@inlined
def _repin(problem: Problem, walk: Walk, job: int, stage: int) -> None:
    low, high = problem.first[stage], problem.first[stage + 1]
    loosen = uniform(walk.random) < (0.6 if walk.trial.pin[stage, job] >= 0 else 0.3)
    walk.trial.pin[stage, job] = -1 - below(walk.random, 4) if loosen else low + below(walk.random, high - low)


@inlined
def _propose(problem: Problem, walk: Walk) -> tuple[int, int, int]:
    """Change `walk.trial`. Returns the first stage changed and the jobs that queue up anew, or -1."""
    random, order, pin = walk.random, walk.trial.order, walk.trial.pin
    jobs, stages, rows = order.shape[1], len(problem.places), len(order)
    job, stage = below(random, jobs), below(random, stages)
    while not problem.visits[job, stage]:
        job, stage = below(random, jobs), below(random, stages)
    choice = problem.first[stage + 1] - problem.first[stage] > 1
    if jobs == 1 or (choice and (rows < stages or not problem.alike[stage]) and uniform(random) < 0.2):
        _repin(problem, walk, job, stage)
        return stage, job if uniform(random) < 0.5 else -1, -1

    row = min(stage, rows - 1)
    source = find(order[row], job)
    target = nearby(random, source, jobs)
    for _ in range(3):
        if not problem.visits[order[row, target], stage]:
            target = nearby(random, source, jobs)
    other, swap, reach = order[row, target], uniform(random) < 0.4, uniform(random)
    since = 0 if reach < 0.55 else row
    until = rows if reach < 0.4 or reach > 0.85 else row + 1
    requeue = uniform(random) < 0.35
    if requeue:
        while since < row and not problem.visits[job, since]:
            since += 1
        until = since + 1
    for k in range(since, until):
        here, there = find(order[k], job), find(order[k], other)
        if swap:
            order[k, here], order[k, there] = other, job
        elif (here < there) == (source < target):
            shift(order[k], here, there)
    if uniform(random) < 0.7:
        for k in range(since, stages if requeue or rows < stages else until):
            if swap and problem.alike[k]:
                pin[k, job], pin[k, other] = pin[k, other], pin[k, job]
            else:
                pin[k, job] = THRIFTY if pin[k, job] >= 0 else pin[k, job]
                pin[k, other] = THRIFTY if swap and pin[k, other] >= 0 else pin[k, other]
    return since, job if requeue else -1, other if requeue and swap else -1


@inlined
def _overwrite(source: Encoding, target: Encoding, since: int) -> None:
    for stage in range(since, len(source.order)):
        copy(source.order[stage], target.order[stage])
    for stage in range(since, len(source.pin)):
        copy(source.pin[stage], target.pin[stage])


@inlined
def _accept(walk: Walk, since: int, cost: int) -> None:
    _overwrite(walk.trial, walk.current, since)
    for stage in range(since, len(walk.changes)):
        copy(walk.trial_ready[stage + 1], walk.ready[stage + 1])
        walk.changes[stage] = walk.trial_changes[stage]
    if cost < walk.best_cost[0]:
        walk.best_cost[0] = cost
        _overwrite(walk.trial, walk.best, 0)


@kernel
def anneal(problem: Problem, walk: Walk, moves: int, hot: float, cold: float, enough: int) -> None:
    """Walk on from `walk.trial`, cooling geometrically. Stops early at a cost of `enough`."""
    energy, temperature, cooling = math.inf, hot, (cold / hot) ** (1 / max(1, moves))
    since, one, other = 0, -1, -1
    for move in range(moves + 1):
        if move > 0:
            since, one, other = _propose(problem, walk)
        cost = evaluate(problem, walk, since, one, other, False)
        proposed = _energy(walk, cost)
        if (
            proposed <= energy
            or cost < walk.best_cost[0]
            or proposed < energy - temperature * math.log(uniform(walk.random))
        ):
            energy = proposed
            _accept(walk, since, cost)
            if cost <= enough:
                return
        else:
            _overwrite(walk.current, walk.trial, since)
        temperature *= cooling
