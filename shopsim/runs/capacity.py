"""How loaded each stage is, worked out from the scenario without running it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from shopsim.domain.demand import Step
from shopsim.domain.distributions import Distribution
from shopsim.domain.job import Operation
from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Machine, Shop, Stage

_Times = tuple[tuple[str, float], ...]  # eligible machines and their times, in the scenario's unit
_SAMPLES = 200
_MOST_KINDS = 3000


class StageLoad(NamedTuple):
    stage: str
    machines: int
    available: float  # the mean share of time in which a machine is neither closed nor down
    time_needed: float  # for the work of all jobs
    load: float | None  # None without arrivals or due dates to measure against
    with_setups: float | None  # if products come in random order


def stage_loads(scenario: Scenario) -> list[StageLoad]:
    """The load is the least that the busiest machine can have, when work goes to the best machines.

    With random arrivals it is the long-run load from them. Otherwise it is the time needed over the
    time from the first release to the last due date.
    """
    shop, arrivals = scenario.shop, scenario.arrivals
    total = sum(product.share for product in scenario.products)
    stream = [(p.name, p.route, arrivals.number * p.share / total) for p in scenario.products if arrivals]
    listed = [(job.product, job.route, 1.0) for job in scenario.jobs]
    if arrivals and shop.demand:
        span = arrivals.number * shop.demand.between.mean
    else:
        last_due = max((job.due for job in scenario.jobs if job.due is not None), default=0)
        span = shop.scale.units(last_due - min((job.release for job in scenario.jobs), default=0))
    loads = []
    for stage in shop.stages:
        shares = {machine.name: _availability(shop, machine, span) for machine in stage.machines}
        streamed, booked = (
            [(product, step, count) for product, route, count in jobs for step in route if step.stage == stage.name]
            for jobs in (stream, listed)
        )
        needed = _time_needed(shop, stage, streamed + booked, shares)
        load = with_setups = None
        if span > 0:
            load = (_time_needed(shop, stage, streamed, shares) if arrivals and booked else needed) / span
            with_setups = load + _setups(shop, stage, streamed if arrivals else booked) / sum(shares.values()) / span
        loads.append(StageLoad(stage.name, len(shares), sum(shares.values()) / len(shares), needed, load, with_setups))
    return loads


def concerns(scenario: Scenario, loads: Iterable[StageLoad]) -> Iterator[str]:
    """Warnings about a valid scenario."""
    effect = "its queue grows for as long as orders arrive" if scenario.arrivals else "some orders will be late"
    for stage, _, _, _, load, with_setups in loads:
        if load is not None and load > 1 - 1e-9 * bool(scenario.arrivals):
            yield f"{stage} is overloaded at {load:.0%}: {effect}"
        elif with_setups is not None and with_setups >= 1:
            yield f"{stage} is overloaded at {with_setups:.0%} unless the policy saves setups"
    tick = scenario.shop.scale.resolution
    for product in scenario.products:
        for stage, time in product.route:
            means = [time.mean] if isinstance(time, Distribution) else [own.mean for own in time.values()]
            if any(0 < mean < 5 * tick and abs(round(mean / tick) * tick - mean) > 0.05 * mean for mean in means):
                yield f"the resolution {tick:g} is too coarse for the time of {product.name} at {stage}"


def _availability(shop: Shop, machine: Machine, span: float) -> float:
    share = 1.0
    if machine.breakdowns:
        between = machine.breakdowns.between.mean
        share = between / (between + machine.breakdowns.repair.mean) if between else 0
    if machine.calendar:
        week = 7 * 24 * shop.scale.hour
        until = max(1, shop.scale.ticks(min(52 * week, span if span > 0 else week)))
        closures = takewhile(lambda closure: closure[0] < until, machine.calendar.closures(shop.scale))
        share *= 1 - sum(min(end, until) - start for start, end in closures) / until
    return max(share, 1e-6)


def _kinds(shop: Shop, stage: Stage, step: Step | Operation) -> list[_Times]:
    """Equally likely operations that stand for a step."""
    if isinstance(step, Operation):
        return [tuple((machine, shop.scale.units(ticks)) for machine, ticks in step.times.items())]
    if isinstance(step.time, Distribution):
        return [tuple((machine.name, step.time.mean) for machine in stage.machines)]
    # Times drawn machine by machine let a job pick the fastest, which their means would not show.
    shuffle, grid = np.random.default_rng(0), (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    columns = [time.quantile(shuffle.permutation(grid)).tolist() for time in step.time.values()]
    return [tuple(zip(step.time, row, strict=True)) for row in zip(*columns, strict=True)]


def _time_needed(
    shop: Shop, stage: Stage, work: list[tuple[str, Step | Operation, float]], shares: Mapping[str, float]
) -> float:
    """A linear programme splits each kind of operation over its machines so that the last finishes soonest."""
    steps = {id(step): step for _, step, _ in work}
    counts: dict[int, float] = dict.fromkeys(steps, 0)
    for _, step, count in work:
        counts[id(step)] += count
    amounts: dict[_Times, float] = {}
    for key, step in steps.items():
        for times in (kinds := _kinds(shop, stage, step)):
            # Operations whose times are in the same proportions are one kind.
            if longest := max(time for _, time in times):
                kind = tuple((machine, time / longest) for machine, time in times)
                amounts[kind] = amounts.get(kind, 0) + counts[key] * longest / len(kinds)
    chosen = list(amounts)[:: len(amounts) // _MOST_KINDS + 1]
    if not (sampled := sum(amounts[kind] for kind in chosen)):
        return 0
    row = {machine: index for index, machine in enumerate(shares)}
    options = [
        (k, row[m], time * amounts[kind] / sampled / shares[m]) for k, kind in enumerate(chosen) for m, time in kind
    ]
    kind_of, machine_of, cost = zip(*options, strict=True)
    columns = range(len(options))
    busy = sparse.hstack(
        [sparse.coo_array((cost, (machine_of, columns)), (len(row), len(options))), -np.ones((len(row), 1))]
    )
    whole = sparse.coo_array(([1] * len(options), (kind_of, columns)), (len(chosen), len(options) + 1))
    least = linprog([0] * len(options) + [1], busy, np.zeros(len(row)), whole, np.ones(len(chosen))).fun
    return float(least) * sum(amounts.values())


def _setups(shop: Shop, stage: Stage, work: list[tuple[str, Step | Operation, float]]) -> float:
    mix = defaultdict[str, float](float)
    for product, _, count in work if stage.setup else ():
        mix[product] += count
    pairs = sum(stage.setup_time(old, new) * mix[old] * mix[new] for old in mix for new in mix)
    return pairs * shop.scale.resolution / (sum(mix.values()) or 1)
