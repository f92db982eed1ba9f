"""Sharing work out among machines so that the last of them finishes soonest."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from shopsim.domain.job import Operation
from shopsim.domain.shop import Shop
from shopsim.inputs.capacity.work import Times, Work, kinds_of

_MOST_KINDS = 3000
_NEGLIGIBLE = 1e-9


class Split(NamedTuple):
    time: float  # until the last machine finishes
    # The machines that set this time, each with the share of it that depends on that machine's speed. Work that they
    # have cannot go to any other.
    limits: dict[str, float]


def best_split(shop: Shop, work: Work, speeds: Mapping[str, float]) -> Split:
    """`speeds` has the work that each machine does in a unit of time, all above 0."""
    amounts, total = _amounts(shop, work), sum(speeds.values())
    if list(amounts) == [tuple((machine, 1.0) for machine in speeds)]:  # all machines are alike
        return Split(sum(amounts.values()) / total, {machine: speed / total for machine, speed in speeds.items()})
    return _by_linear_programme(amounts, speeds)


def _amounts(shop: Shop, work: Work) -> dict[Times, float]:
    """The work of each kind. Operations whose times are in the same proportions are one kind."""
    steps = {(id(own.step), own.quantity): own.step for own in work}
    counts: dict[tuple[int, float], float] = dict.fromkeys(steps, 0)
    for own in work:
        counts[id(own.step), own.quantity] += own.jobs
    amounts: dict[Times, float] = {}
    even: dict[tuple[str, ...], float] = defaultdict(float)  # ticks that are the same on all these machines
    for key, step in steps.items():
        if isinstance(step, Operation) and len(ticks := set(step.times.values())) == 1:
            even[tuple(step.times)] += counts[key] * ticks.pop()
            continue
        for times in (kinds := kinds_of(shop, step, key[1])):
            if longest := max(time for _, time in times):
                kind = tuple((machine, time / longest) for machine, time in times)
                amounts[kind] = amounts.get(kind, 0) + counts[key] * longest / len(kinds)
    for machines, total in even.items():
        kind = tuple((machine, 1.0) for machine in machines)
        amounts[kind] = amounts.get(kind, 0) + total * shop.scale.resolution
    return amounts


def _by_linear_programme(amounts: Mapping[Times, float], speeds: Mapping[str, float]) -> Split:
    """The variables are the share of each kind on each of its machines, and the time. The duals give the limits."""
    from scipy import sparse
    from scipy.optimize import linprog

    chosen = list(amounts)[:: len(amounts) // _MOST_KINDS + 1]
    if not (sampled := sum(amounts[kind] for kind in chosen)):
        return Split(0, {})
    row = {machine: index for index, machine in enumerate(speeds)}
    options = [
        (k, row[m], time * amounts[kind] / sampled / speeds[m]) for k, kind in enumerate(chosen) for m, time in kind
    ]
    kind_of, machine_of, cost = zip(*options, strict=True)
    columns = range(len(options))
    busy = sparse.hstack(
        [sparse.coo_array((cost, (machine_of, columns)), (len(row), len(options))), -np.ones((len(row), 1))]
    )
    whole = sparse.coo_array(([1] * len(options), (kind_of, columns)), (len(chosen), len(options) + 1))
    solved = linprog([0] * len(options) + [1], busy, np.zeros(len(row)), whole, np.ones(len(chosen)))
    duals = zip(speeds, (-solved.ineqlin.marginals).tolist(), strict=True)
    return Split(float(solved.fun) * sum(amounts.values()), {name: dual for name, dual in duals if dual > _NEGLIGIBLE})
