"""Makespan on identical machines: local search on single operations, at constant cost per move.

Every longest path crosses every stage. So with the jobs' heads and tails at hand, a change within one
stage can be judged exactly from the two machines that it touches. A sweep goes through the stages, and
through each from early to late, keeping heads up to date while the tails ahead of it stay valid. It
leaves the machines' lists reversed, and the next sweep goes backwards through time with the same code.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.planning.arrays import NEVER, Floats, Ints, copy
from shopsim.planning.compiler import inlined, kernel

NOISE = -np.log((np.arange(1024) + 0.5) / 1024)  # quantiles of the exponential distribution
_TRIES = 3  # moves per operation and sweep


class Lanes(NamedTuple):
    """Job n is the end of every list. "Ahead" is the direction of the next sweep."""

    time: Ints  # (s, n + 1)
    machines: Ints  # (s,)
    first: Ints  # (s, most machines)
    after: Ints  # (s, n + 1)
    length: Ints  # (s + 2, n + 1): the longest path ahead from each operation's start; stage k is row k + 1
    best: Ints  # (s, n + 1): ends in the best schedule's direction
    status: Ints  # the direction (1 or -1), the best makespan and its direction
    free: Ints  # (most machines,) scratch
    done: Ints  # (most machines,) scratch: the reversed lists
    noise: Floats
    random: NDArray[np.uint64]


class Front(NamedTuple):
    """One stage during a sweep. Each machine has work behind it, until `free`, and a list ahead, from `top`."""

    time: Ints
    head: Ints  # by job: the longest path up to this stage
    tail: Ints  # by job: the longest path after it
    own: Ints  # by job: the longest path from its start here; once it is behind, its end
    after: Ints
    top: Ints  # by machine
    free: Ints


@inlined
def _path(f: Front, job: int, follower: int) -> int:
    """The longest path from a job's start if `follower` comes next on its machine."""
    return f.time[job] + max(f.tail[job], f.own[follower])


@inlined
def _begin(f: Front, machine: int, job: int) -> int:
    return max(f.free[machine], f.head[job])


# Each move is made if the longest path through what it changes grows to no more than `floor`, or by `slack`.


@inlined
def _overtake(f: Front, a: int, floor: int, slack: int) -> None:
    """The second job of machine a goes first."""
    x = f.top[a]
    y = f.after[x]
    own_x = _path(f, x, f.after[y])
    own_y = f.time[y] + max(f.tail[y], own_x)
    old = max(_begin(f, a, x) + f.own[x], f.head[y] + f.own[y], floor)
    if max(_begin(f, a, y) + own_y, f.head[x] + own_x) <= old + slack:
        f.top[a], f.after[y], f.after[x], f.own[x], f.own[y] = y, x, f.after[y], own_x, own_y


@inlined
def _trade_lists(f: Front, a: int, b: int, floor: int, slack: int) -> None:
    x, z = f.top[a], f.top[b]
    old = max(f.free[a] + f.own[x], f.free[b] + f.own[z], floor)
    if max(f.free[a] + f.own[z], f.free[b] + f.own[x]) <= old + slack:
        f.top[a], f.top[b] = z, x


@inlined
def _hand_over(f: Front, a: int, b: int, floor: int, slack: int) -> None:
    """The first job of machine a goes to the front of machine b."""
    x, z = f.top[a], f.top[b]
    own_x = _path(f, x, z)
    if _begin(f, b, x) + own_x <= max(_begin(f, a, x) + f.own[x], f.free[b] + f.own[z], floor) + slack:
        f.top[a], f.top[b], f.after[x], f.own[x] = f.after[x], x, z, own_x


@inlined
def _trade_jobs(f: Front, a: int, b: int, floor: int, slack: int) -> None:
    x, z = f.top[a], f.top[b]
    own_x, own_z = _path(f, x, f.after[z]), _path(f, z, f.after[x])
    old = max(_begin(f, a, x) + f.own[x], _begin(f, b, z) + f.own[z], floor)
    if max(_begin(f, b, x) + own_x, _begin(f, a, z) + own_z) <= old + slack:
        f.top[a], f.top[b], f.after[x], f.after[z], f.own[x], f.own[z] = z, x, f.after[z], f.after[x], own_x, own_z


@inlined
def _try_move(f: Front, a: int, b: int, kind: int, floor: int, slack: int) -> None:
    end = len(f.time) - 1
    if a == b:
        if f.after[f.top[a]] != end:
            _overtake(f, a, floor, slack)
    elif kind == 0:
        _trade_lists(f, a, b, floor, slack)
    elif kind == 1 or f.top[b] == end:
        _hand_over(f, a, b, floor, slack)
    elif kind == 2:
        _hand_over(f, b, a, floor, slack)
    else:
        _trade_jobs(f, a, b, floor, slack)


@inlined
def _next_machine(f: Front, machines: int) -> int:
    chosen, soonest = 0, NEVER
    for machine in range(machines):
        at = _begin(f, machine, f.top[machine]) if f.top[machine] != len(f.time) - 1 else NEVER
        chosen = machine if at < soonest else chosen
        soonest = min(soonest, at)
    return chosen


@inlined
def _sweep_stage(lanes: Lanes, stage: int, direction: int, floor: int, heat: float) -> int:
    """Returns the makespan."""
    length, done, machines = lanes.length, lanes.done, lanes.machines[stage]
    head, tail = length[stage + 1 - direction], length[stage + 1 + direction]
    f = Front(lanes.time[stage], head, tail, length[stage + 1], lanes.after[stage], lanes.first[stage], lanes.free)
    end, makespan, state = len(f.time) - 1, 0, lanes.random[0]
    for machine in range(machines):
        f.free[machine], done[machine] = 0, end
    for _ in range(end):
        a = _next_machine(f, machines)
        for _ in range(_TRIES):
            # One step of a linear congruential generator has enough bits for all three choices.
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            bits = int(np.int64(state >> np.uint64(32)))
            slack = int(heat * lanes.noise[bits & 1023])
            if f.top[a] != end:
                _try_move(f, a, ((bits >> 16) * machines) >> 16, (bits >> 12) & 3, floor, slack)
        if f.top[a] == end:
            a = _next_machine(f, machines)
        x = f.top[a]
        f.free[a] = f.own[x] = _begin(f, a, x) + f.time[x]
        f.top[a], f.after[x], done[a] = f.after[x], done[a], x
        makespan = max(makespan, f.free[a] + f.tail[x])
    for machine in range(machines):
        f.top[machine] = done[machine]
    lanes.random[0] = state | np.uint64(1)
    return makespan


@kernel
def sweep(lanes: Lanes, sweeps: int, hot: float, cold: float, enough: int, margin: int) -> None:
    """Paths more than `margin` shorter than the best makespan are free to change."""
    stages, status = len(lanes.machines), lanes.status
    heat, cooling = hot, (cold / hot) ** (1 / max(1, sweeps))
    for _ in range(sweeps):
        direction, makespan = status[0], 0
        for step in range(stages):
            stage = step if direction > 0 else stages - 1 - step
            makespan = _sweep_stage(lanes, stage, direction, status[1] - margin, heat)
        status[0] = -direction
        if makespan < status[1]:
            status[1], status[2] = makespan, direction
            for stage in range(stages):
                copy(lanes.length[stage + 1], lanes.best[stage])
            if makespan <= enough:
                return
        heat *= cooling
