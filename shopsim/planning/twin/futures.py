"""Sampled futures: luck for the twin, drawn from the shop's distributions with a stream of the policy's own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.planning.arrays import NEVER, NONE, Flags, Floats, Ints, below, stream, uniform
from shopsim.planning.compiler import by_reference, inlined, rare
from shopsim.planning.twin.start import first_row
from shopsim.planning.twin.state import PASSED, REWORK, SCRAP, Twin

QUANTILES = 256
PASSES = 6  # through one operation, after which it is sure to pass


class Chances(NamedTuple):
    """Distributions, each as QUANTILES ascending values. Times are ticks."""

    noise: Floats  # (stages, QUANTILES)
    uptime: Ints  # (machines, QUANTILES); NEVER for a machine that does not fail
    repair: Ints  # (machines, QUANTILES)
    wears: Flags  # by machine: its uptime counts only while it is busy
    notice: int  # how long before its release an order is announced


@by_reference
class Sampler(NamedTuple):
    """The problem's first jobs are those of the shop. The others are typical orders, from which unseen ones are drawn.

    A typical order's release is the time since the order before it, and its due date counts from its release.
    """

    draws: bool  # else the twin keeps the luck that it has
    chances: Chances
    known: int  # how many jobs are the shop's
    typical: Ints  # the others, in any order
    due: Ints  # by job; NEVER for none
    down_for: Ints  # by machine: ticks so far, or NONE
    random: NDArray[np.uint64]


def no_sampler() -> Sampler:
    nothing, no_times = np.zeros(0, np.int64), np.zeros((0, QUANTILES), np.int64)
    chances = Chances(np.zeros((0, QUANTILES)), no_times, no_times, np.zeros(0, np.bool_), 0)
    return Sampler(False, chances, 0, nothing, nothing, nothing, stream(0))


@inlined
def draw_future(twin: Twin, sampler: Sampler) -> None:
    """Fill `twin.luck`. Its `arrivals` has a row for each known job and each unseen one."""
    _draw_orders(twin, sampler)
    for row in range(len(twin.problem.begun)):
        begun = twin.problem.begun[row]
        noise = sampler.chances.noise[twin.problem.P[begun.operation].stage]
        factor = _beyond(noise, begun.worked / max(1, begun.nominal), sampler.random)
        twin.luck.rest[row] = max(int(begun.worked > 0), int(begun.nominal * factor + 0.5) - begun.worked)
    for machine in range(len(twin.machines)):
        _draw_failures(twin, sampler, machine)


@inlined
def _draw_orders(twin: Twin, sampler: Sampler) -> None:
    problem, typical, random = twin.problem, sampler.typical, sampler.random
    last_release = problem.now + sampler.chances.notice
    for row in range(len(twin.luck.arrivals)):
        job, release, due = row, 0, 0
        if row < sampler.known:
            release, due = problem.jobs[job].release, sampler.due[job]
        else:
            drawn = row - sampler.known  # no order is drawn twice
            other = drawn + below(random, len(typical) - drawn)
            job, typical[other] = typical[other], typical[drawn]
            typical[drawn] = job
            release = last_release = last_release + problem.jobs[job].release
            due = min(NEVER, release + sampler.due[job])
        _insert_arrival(twin, row, job, release, due)
        for operation in range(problem.jobs[job].first, problem.jobs[job].end):
            twin.luck.noise[operation] = sampler.chances.noise[problem.P[operation].stage, below(random, QUANTILES)]
        if len(problem.inspections) > 0:
            _draw_passes(twin, sampler, job)


@rare
def _draw_passes(twin: Twin, sampler: Sampler, job: int) -> None:
    """A step that is done again keeps its nominal time, and gets new noise."""
    for operation in range(first_row(twin, job), twin.problem.jobs[job].end):
        inspection, noise = twin.problem.inspections[operation], sampler.chances.noise[twin.problem.P[operation].stage]
        for repeat in range(PASSES):
            drawn = uniform(sampler.random) if inspection.rework + inspection.scrap > 0 else 0.5
            verdict = SCRAP if drawn < inspection.scrap else REWORK if drawn > 1 - inspection.rework else PASSED
            twin.luck.verdicts[operation, repeat] = verdict
            twin.luck.later_noise[operation, repeat] = noise[below(sampler.random, QUANTILES)]


@inlined
def _insert_arrival(twin: Twin, row: int, job: int, release: int, due: int) -> None:
    arrivals = twin.luck.arrivals
    while row > 0 and arrivals[row - 1].release > release:
        later, earlier = arrivals[row], arrivals[row - 1]
        later.job, later.release, later.due = earlier.job, earlier.release, earlier.due
        row -= 1
    arrivals[row].job, arrivals[row].release, arrivals[row].due = job, release, due


@inlined
def _draw_failures(twin: Twin, sampler: Sampler, machine: int) -> None:
    """The first outage is the one that is under way, if there is one."""
    chances, random, outages, wear = sampler.chances, sampler.random, twin.luck.outages, twin.luck.wear
    up_since, elapsed, first = twin.problem.now, sampler.down_for[machine], 0
    if elapsed != NONE:
        rest = max(1 + elapsed // 4, int(_beyond(chances.repair[machine], elapsed, random)) - elapsed)
        outages[machine, 0, 0], outages[machine, 0, 1] = up_since, rest
        up_since, first = up_since + rest, 1
    for row in range(first, outages.shape[1] if chances.uptime[machine, 0] < NEVER else 0):
        uptime = chances.uptime[machine, below(random, QUANTILES)]
        repair = chances.repair[machine, below(random, QUANTILES)]
        if chances.wears[machine]:
            wear[machine, row - first, 0], wear[machine, row - first, 1] = uptime, repair
        else:
            outages[machine, row, 0], outages[machine, row, 1] = up_since + uptime, repair
            up_since += uptime + repair


@inlined
def _beyond(quantiles: NDArray[np.generic], least: float, random: NDArray[np.uint64]) -> float:
    """A draw from ascending quantiles, given that it exceeds `least`."""
    low, high = 0, QUANTILES - 1
    while low < high:
        middle = (low + high) // 2
        if quantiles[middle] > least:
            high = middle
        else:
            low = middle + 1
    return float(quantiles[low + below(random, QUANTILES - low)])
