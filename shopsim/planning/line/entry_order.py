"""Makespan on identical machines: annealing the order in which jobs enter, with later stages first come first served.

A job and the time at which its machine comes free share one integer: time << bits | job. The next job
replaces the smallest of a stage's keys, which is the next to reach the following stage. So nothing is ever sorted.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.planning.arrays import NEVER, Ints, below, copy, nearby, shift, uniform
from shopsim.planning.compiler import inlined, kernel

REGISTERS = 5
_GUIDE = 0.5
_EDGE_SHARE = 0.3


class Line(NamedTuple):
    keys: Ints  # (s, n): time << bits | job
    machines: Ints  # (s,)
    bits: int
    order: Ints  # (n,)
    best: Ints  # (n,)
    best_cost: Ints  # (1,)
    queues: Ints  # (s + 1, n + most machines): keys in the order in which they reach each stage
    busy: Ints  # (most machines,) scratch
    random: NDArray[np.uint64]


@inlined
def _through_few(keys: Ints, machines: int, mask: int, source: Ints, skip: int, target: Ints) -> None:
    """A stage of up to five machines, kept sorted in registers."""
    a, b, c = 0, 0 if machines > 1 else NEVER, 0 if machines > 2 else NEVER
    d, e = 0 if machines > 3 else NEVER, 0 if machines > 4 else NEVER
    jobs = len(keys)
    for i in range(jobs):
        key = source[i + skip]
        target[i] = a
        key = (max(a, key) & ~mask) + keys[key & mask]
        a, key = min(b, key), max(b, key)
        b, key = min(c, key), max(c, key)
        if machines <= 3:
            c = key
        else:
            c, key = min(d, key), max(d, key)
            d, e = min(e, key), max(e, key)
    target[jobs], target[jobs + 1], target[jobs + 2], target[jobs + 3], target[jobs + 4] = a, b, c, d, e


@inlined
def _through_many(keys: Ints, machines: int, mask: int, source: Ints, skip: int, target: Ints, busy: Ints) -> None:
    for machine in range(machines):
        busy[machine] = 0
    for i in range(len(keys)):
        key = source[i + skip]
        target[i] = busy[0]
        key = (max(busy[0], key) & ~mask) + keys[key & mask]
        for machine in range(1, machines):
            busy[machine - 1], key = min(busy[machine], key), max(busy[machine], key)
        busy[machines - 1] = key
    for machine in range(machines):
        target[len(keys) + machine] = busy[machine]


@kernel
def run_line(line: Line) -> tuple[int, float]:
    """The makespan of `line.order`, and that plus a share of the mean time at which the machines finish."""
    jobs, mask, skip, total = len(line.order), (1 << line.bits) - 1, 0, 0.0
    copy(line.order, line.queues[0])
    for stage in range(len(line.machines)):
        machines, source, target = line.machines[stage], line.queues[stage], line.queues[stage + 1]
        if machines <= REGISTERS:
            _through_few(line.keys[stage], machines, mask, source, skip, target)
        else:
            _through_many(line.keys[stage], machines, mask, source, skip, target, line.busy)
        skip = machines  # the first keys out stand for the empty machines
        total += (target[jobs] + target[jobs + machines - 1]) >> line.bits
    makespan = line.queues[len(line.machines), jobs + skip - 1] >> line.bits
    return makespan, makespan + _GUIDE * total / (2 * len(line.machines))


@inlined
def _position(random: NDArray[np.uint64], jobs: int) -> int:
    """The first and last jobs decide how long the line takes to fill and to drain, so they get extra tries."""
    if uniform(random) > _EDGE_SHARE:
        return below(random, jobs)
    depth = int(jobs ** uniform(random)) - 1
    return depth if uniform(random) < 0.5 else jobs - 1 - depth


@kernel
def anneal_line(line: Line, moves: int, temperature: float, enough: int) -> None:
    order, random = line.order, line.random
    energy, source, target = math.inf, 0, 0
    for move in range(moves + 1):
        if move > 0:
            source = _position(random, len(order))
            target = nearby(random, source, len(order))
        swap = uniform(random) < 0.5
        if swap:
            order[source], order[target] = order[target], order[source]
        else:
            if uniform(random) < 0.5:
                source, target = target, source
            shift(order, source, target)
        cost, proposed = run_line(line)
        if cost < line.best_cost[0]:
            line.best_cost[0] = cost
            copy(order, line.best)
            if cost <= enough:
                return
        if proposed <= energy or proposed < energy - temperature * math.log(uniform(random)):
            energy = proposed
        elif swap:
            order[source], order[target] = order[target], order[source]
        else:
            shift(order, target, source)
