"""How loaded each stage is, worked out from the scenario without running it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from shopsim.domain.demand import Step
from shopsim.domain.job import Operation
from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Machine, Shop

_Times = tuple[tuple[str, float], ...]  # eligible machines and their times, in the scenario's unit
_SAMPLES = 200
_MOST_KINDS = 3000


class _Visits(NamedTuple):
    product: str
    step: Step | Operation
    jobs: float  # that do it
    quantity: float  # of each


_Work = list[_Visits]


class StageLoad(NamedTuple):
    stage: str
    machines: int
    available: float  # the mean share of time in which a machine is neither closed nor down
    time_needed: float  # for the work of all jobs
    load: float | None  # None without arrivals or due dates to measure against
    with_setups: float | None  # if products come in random order
    shares_with: tuple[str, ...] = ()  # the other stages of its work centre


def stage_loads(scenario: Scenario) -> list[StageLoad]:
    """The load is the least that the busiest machine can have, when work goes to the best machines.

    With random arrivals it is the long-run load from them. Otherwise it is the time needed over the
    time from the first release to the last due date. Stages that share machines are one work centre:
    the time needed and the loads of each are those of the whole centre.
    """
    shop, arrivals = scenario.shop, scenario.arrivals
    total = sum(product.share for product in scenario.products)
    pieces = max(1, shop.demand.quantity.mean) if shop.demand and shop.demand.quantity else 1
    stream = [(p.name, p.route, arrivals.number * p.share / total, pieces) for p in scenario.products if arrivals]
    listed = [(job.product, job.route[job.steps_done :], 1.0, job.quantity or 1) for job in scenario.jobs]
    if arrivals and shop.demand:
        span = arrivals.number * shop.demand.between.mean
    else:
        last_due = max((job.due for job in scenario.jobs if job.due is not None), default=0)
        span = shop.scale.units(last_due - min((job.release for job in scenario.jobs), default=0))
    streamed, booked = _by_centre(shop, stream), _by_centre(shop, listed)
    loads = {}
    for centre in set(shop.centre_of.values()):
        stages = shop.stages_in(centre)
        machines = {machine.name: machine for stage in stages for machine in stage.machines}
        shares = {name: _availability(shop, machine, span) for name, machine in machines.items()}
        needed = _time_needed(shop, streamed[centre] + booked[centre], shares)
        load = with_setups = None
        if span > 0:
            measured = streamed[centre] if arrivals else booked[centre]
            load = (_time_needed(shop, measured, shares) if arrivals and booked[centre] else needed) / span
            with_setups = load + _setups(shop, measured) / sum(shares.values()) / span
        for stage in stages:
            count = len(stage.machines)
            available = sum(shares[machine.name] for machine in stage.machines) / count
            others = tuple(other.name for other in stages if other is not stage)
            loads[stage.name] = StageLoad(stage.name, count, available, needed, load, with_setups, others)
    return [loads[stage] for stage in shop.stage]


def work_centres(loads: Iterable[StageLoad]) -> Iterator[StageLoad]:
    """The first stage of each work centre, whose figures stand for all of it."""
    covered: set[str] = set()
    for load in loads:
        if load.stage not in covered:
            covered.update(load.shares_with)
            yield load


def _by_centre(shop: Shop, jobs: Iterable[tuple[str, Iterable[Step | Operation], float, float]]) -> dict[int, _Work]:
    work: dict[int, _Work] = {centre: [] for centre in shop.centre_of.values()}
    for product, route, count, quantity in jobs:
        for step in route:
            work[shop.centre_of[step.stage]].append(_Visits(product, step, count, quantity))
    return work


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
    if span > 0:
        share *= 1 - min(1, shop.scale.units(machine.down_until) / span)
    return max(share, 1e-6)


def _kinds(shop: Shop, step: Step | Operation, quantity: float) -> list[_Times]:
    """Equally likely operations that stand for a step."""
    if isinstance(step, Operation):
        return [tuple((machine, shop.scale.units(ticks)) for machine, ticks in step.times.items())]
    if (eligible := step.machines) is None:
        return [tuple((own.name, step.mean_on(own.name, quantity)) for own in shop.stage[step.stage].machines)]
    if all(part.family == "constant" for machine in eligible for part in step.on(machine)):
        return [tuple((machine, step.mean_on(machine, quantity)) for machine in eligible)]
    # Times drawn machine by machine let a job pick the fastest, which their means would not show.
    shuffle, grid = np.random.default_rng(0), (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    columns = []
    for time, per_piece in map(step.on, eligible):
        order = shuffle.permutation(grid)
        columns.append((time.quantile(order) + quantity * per_piece.quantile(order)).tolist())
    return [tuple(zip(eligible, row, strict=True)) for row in zip(*columns, strict=True)]


def _time_needed(shop: Shop, work: _Work, shares: Mapping[str, float]) -> float:
    """With each kind of operation split over its machines so that the last finishes soonest."""
    steps = {(id(step), quantity): step for _, step, _, quantity in work}
    counts: dict[tuple[int, float], float] = dict.fromkeys(steps, 0)
    for _, step, count, quantity in work:
        counts[id(step), quantity] += count
    amounts: dict[_Times, float] = {}
    even: dict[tuple[str, ...], float] = defaultdict(float)  # ticks that are the same on all these machines
    for key, step in steps.items():
        if isinstance(step, Operation) and len(ticks := set(step.times.values())) == 1:
            even[tuple(step.times)] += counts[key] * ticks.pop()
            continue
        for times in (kinds := _kinds(shop, step, key[1])):
            # Operations whose times are in the same proportions are one kind.
            if longest := max(time for _, time in times):
                kind = tuple((machine, time / longest) for machine, time in times)
                amounts[kind] = amounts.get(kind, 0) + counts[key] * longest / len(kinds)
    for machines, total in even.items():
        kind = tuple((machine, 1.0) for machine in machines)
        amounts[kind] = amounts.get(kind, 0) + total * shop.scale.resolution
    if list(amounts) == [tuple((machine, 1.0) for machine in shares)]:  # all machines are alike
        return sum(amounts.values()) / sum(shares.values())
    return _best_split(amounts, shares)


def _best_split(amounts: Mapping[_Times, float], shares: Mapping[str, float]) -> float:
    """By a linear programme."""
    from scipy import sparse
    from scipy.optimize import linprog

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


def _setups(shop: Shop, work: _Work) -> float:
    """The time for the setups of a work centre. A machine's last product may come from any of its stages."""
    mix = defaultdict[str, float](float)
    visits = defaultdict[tuple[str, str], float](float)
    for product, step, count, _ in work:
        mix[product] += count
        if shop.stage[step.stage].setup:
            visits[step.stage, product] += count
    pairs = sum(
        shop.stage[stage].setup_time(old, new) * mix[old] * count
        for (stage, new), count in visits.items()
        for old in mix
    )
    return pairs * shop.scale.resolution / (sum(mix.values()) or 1)
