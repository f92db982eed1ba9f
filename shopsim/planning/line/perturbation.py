"""Makespan on identical machines: moving whole jobs between bouts of sweeps.

A sweep changes one stage at a time, so it cannot carry a job far. A perturbation does, and the sweeps that follow
repair the schedule around it. Whether to go on from the result is decided as in annealing.
"""

import math
from typing import NamedTuple

from shopsim.planning.arrays import Ints, below, copy, find, nearby, shift, uniform
from shopsim.planning.compiler import inlined, kernel, plain_kernel
from shopsim.planning.line.sweep import Lanes, sweep


class Orders(NamedTuple):
    """Schedules as each stage's jobs in order of start, all (s, n)."""

    current: Ints
    trial: Ints
    best: Ints
    costs: Ints  # the makespans of `current` and `best`


@plain_kernel
def lay_out(lanes: Lanes, orders: Ints) -> None:
    """Give each job in turn the machine that is free first."""
    end, makespan = orders.shape[1], 0
    for stage in range(len(orders)):
        machines, head, own = lanes.machines[stage], lanes.length[stage], lanes.length[stage + 1]
        for machine in range(machines):
            lanes.free[machine], lanes.first[stage, machine] = 0, end
        for job in orders[stage]:
            chosen = 0
            for machine in range(machines):
                chosen = machine if lanes.free[machine] < lanes.free[chosen] else chosen
            lanes.free[chosen] = own[job] = max(lanes.free[chosen], head[job]) + lanes.time[stage, job]
            lanes.after[stage, job], lanes.first[stage, chosen] = lanes.first[stage, chosen], job
            makespan = max(makespan, own[job])
        copy(own, lanes.best[stage])
    lanes.status[0], lanes.status[1], lanes.status[2] = -1, makespan, 1


@inlined
def _start(lanes: Lanes, stage: int, job: int) -> int:
    """A sort key: the start in the best schedule, with operations of no length first."""
    time = lanes.time[stage, job]
    return 2 * (lanes.best[stage, job] - time if lanes.status[2] > 0 else -lanes.best[stage, job]) + (time > 0)


@plain_kernel
def read_off(lanes: Lanes, orders: Ints) -> None:
    """Sort `orders` into the best schedule of the sweeps. By insertion, as they are nearly sorted."""
    for stage in range(len(orders)):
        order = orders[stage]
        for position in range(1, len(order)):
            key, target = _start(lanes, stage, order[position]), position
            while target > 0 and _start(lanes, stage, order[target - 1]) > key:
                target -= 1
            shift(order, position, target)


@inlined
def _overwrite(source: Ints, target: Ints) -> None:
    for stage in range(len(source)):
        copy(source[stage], target[stage])


@inlined
def _perturb(lanes: Lanes, orders: Ints) -> None:
    """Swap two jobs or move one past another: in all stages, or in those up to or from some stage."""
    random, (stages, jobs) = lanes.random, orders.shape
    stage, source = below(random, stages), below(random, jobs)
    target = nearby(random, source, jobs)
    job, other, swap, reach = orders[stage, source], orders[stage, target], uniform(random) < 0.5, uniform(random)
    for k in range(stage if reach < 0.15 else 0, stage + 1 if reach > 0.85 else stages):
        here, there = find(orders[k], job), find(orders[k], other)
        if swap:
            orders[k, here], orders[k, there] = other, job
        elif (here < there) == (source < target):
            shift(orders[k], here, there)


@kernel
def perturb_and_sweep(lanes: Lanes, orders: Orders, rounds: int, temperature: float, enough: int, unit: float) -> None:
    for _ in range(rounds):
        _overwrite(orders.current, orders.trial)
        _perturb(lanes, orders.trial)
        lay_out(lanes, orders.trial)
        acceptable = orders.costs[0] - temperature * math.log(uniform(lanes.random))
        sweeps = 6 if uniform(lanes.random) < 0.6 else 30
        sweep(lanes, sweeps, (1 + sweeps / 25) * unit, 0.4 * unit, enough, int(10 * unit))
        if lanes.status[1] <= acceptable:
            read_off(lanes, orders.trial)
            _overwrite(orders.trial, orders.current)
            orders.costs[0] = lanes.status[1]
            if orders.costs[0] < orders.costs[1]:
                _overwrite(orders.trial, orders.best)
                orders.costs[1] = orders.costs[0]
                if orders.costs[1] <= enough:
                    return
