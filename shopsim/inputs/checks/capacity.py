"""How loaded each stage and crew is, worked out from the scenario without running it."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from statistics import fmean
from typing import NamedTuple

import numpy as np

from shopsim.domain.demand import Step
from shopsim.domain.inspection import expected_passes
from shopsim.domain.job import Operation
from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Machine, Shop

_Times = tuple[tuple[str, float], ...]  # eligible machines and their times, in the scenario's unit
_SAMPLES = 200
_MOST_KINDS = 3000
_NEVER_AVAILABLE = 1e-6  # stands for a share of 0, which nothing could be divided by


class _Visits(NamedTuple):
    family: str
    step: Step | Operation
    jobs: float  # that do it, with rework and after scrap; in full batches, if the stage has batches
    quantity: float  # of each


_Work = list[_Visits]


class StageLoad(NamedTuple):
    stage: str
    machines: int
    available: float  # the mean share of time in which a machine is neither closed nor down
    time_needed: float | None  # for the work of all jobs; None if it is never available
    load: float | None  # None then too, and without arrivals or due dates to measure against
    with_setups: float | None  # if families come in random order
    shares_with: tuple[str, ...] = ()  # the other stages of its work centre


class CrewLoad(NamedTuple):
    """As `StageLoad`."""

    crew: str
    size: int
    available: float
    time_needed: float | None
    load: float | None
    with_setups: float | None


class _Orders(NamedTuple):
    """The work of a scenario, by work centre."""

    streamed: dict[int, _Work]
    booked: dict[int, _Work]
    span: float  # that the load is measured over; 0 or less for none


def stage_loads(scenario: Scenario) -> list[StageLoad]:
    """The load is the least that the busiest machine can have, when work goes to the best machines.

    With random arrivals it is the long-run load from them. Otherwise it is the time needed over the
    time from the first release to the last due date. Stages that share machines are one work centre:
    the time needed and the loads of each are those of the whole centre.
    """
    shop, arrivals = scenario.shop, scenario.arrivals
    streamed, booked, span = _orders(scenario)
    loads = {}
    for centre in set(shop.centre_of.values()):
        stages = shop.stages_in(centre)
        machines = {machine.name: machine for stage in stages for machine in stage.machines}
        shares = {name: _availability(shop, machine, span) for name, machine in machines.items()}
        works = max(shares.values()) > _NEVER_AVAILABLE
        needed = _time_needed(shop, streamed[centre] + booked[centre], shares) if works else None
        load = with_setups = None
        if needed is not None and span > 0:
            measured = streamed[centre] if arrivals else booked[centre]
            load = (_time_needed(shop, measured, shares) if arrivals and booked[centre] else needed) / span
            with_setups = load + _setups(shop, measured, shop.stage) / sum(shares.values()) / span
        for stage in stages:
            count = len(stage.machines)
            available = sum(shares[machine.name] for machine in stage.machines) / count if works else 0
            others = tuple(other.name for other in stages if other is not stage)
            loads[stage.name] = StageLoad(stage.name, count, available, needed, load, with_setups, others)
    return [loads[stage] for stage in shop.stage]


def crew_loads(scenario: Scenario) -> list[CrewLoad]:
    """Measured as for stages, with each operation on its fastest machine."""
    shop, loads = scenario.shop, []
    if not shop.crews:
        return []
    streamed, booked, span = _orders(scenario)
    measured = (streamed if scenario.arrivals else booked).values()
    for crew in shop.crews:
        stages = {stage.name for stage in shop.stages if stage.crew == crew.name}
        available = _availability(shop, Machine(crew.name, calendar=crew.calendar), span)
        if available == _NEVER_AVAILABLE:
            loads.append(CrewLoad(crew.name, crew.size, 0, None, None, None))
            continue
        people = crew.size * available
        needed = sum(_attended_time(shop, work, stages) for work in (*streamed.values(), *booked.values())) / people
        load = with_setups = None
        if span > 0:
            load = sum(_attended_time(shop, work, stages) for work in measured) / people / span
            with_setups = load + sum(_setups(shop, work, stages) for work in measured) / people / span
        loads.append(CrewLoad(crew.name, crew.size, available, needed, load, with_setups))
    return loads


def work_centres(loads: Iterable[StageLoad]) -> Iterator[StageLoad]:
    """The first stage of each work centre, whose figures stand for all of it."""
    covered: set[str] = set()
    for load in loads:
        if load.stage not in covered:
            covered.update(load.shares_with)
            yield load


def _orders(scenario: Scenario) -> _Orders:
    shop, arrivals = scenario.shop, scenario.arrivals
    total = sum(product.share for product in scenario.products)
    pieces = max(1, shop.demand.quantity.mean) if shop.demand and shop.demand.quantity else 1
    stream = [(p.name, p.route, 0, arrivals.number * p.share / total, pieces) for p in scenario.products if arrivals]
    listed = [(job.product, job.route, job.steps_done, 1.0, job.quantity or 1) for job in scenario.jobs]
    if arrivals and shop.demand:
        span = arrivals.number * shop.demand.between.mean
    else:
        last_due = max((job.due for job in scenario.jobs if job.due is not None), default=0)
        span = shop.scale.units(last_due - min((job.release for job in scenario.jobs), default=0))
    return _Orders(_by_centre(shop, stream), _by_centre(shop, listed), span)


def _by_centre(
    shop: Shop, jobs: Iterable[tuple[str, Sequence[Step | Operation], int, float, float]]
) -> dict[int, _Work]:
    """`jobs` has products, routes, steps done, how many such jobs there are, and their quantities."""
    work: dict[int, _Work] = {centre: [] for centre in shop.centre_of.values()}
    for product, route, done, count, quantity in jobs:
        for step, passes in zip(route, expected_passes([step.inspection for step in route], done), strict=True):
            if passes:
                loads = count * passes / shop.stage[step.stage].batch
                work[shop.centre_of[step.stage]].append(_Visits(step.family or product, step, loads, quantity))
    return work


def _attended_time(shop: Shop, work: _Work, stages: Collection[str]) -> float:
    """Of the processing at these stages that needs a person."""
    return sum(
        count * fmean(min(time for _, time in times) for times in _kinds(shop, step, quantity))
        for _, step, count, quantity in work
        if step.stage in stages and shop.stage[step.stage].attended
    )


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
    return max(share, _NEVER_AVAILABLE)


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


def _setups(shop: Shop, work: _Work, stages: Container[str]) -> float:
    """The time for a work centre's setups at these stages. A machine's last family may come from any of its own."""
    mix = defaultdict[str, float](float)
    visits = defaultdict[tuple[str, str], float](float)
    for family, step, count, _ in work:
        mix[family] += count
        if shop.stage[step.stage].setup and step.stage in stages:
            visits[step.stage, family] += count
    pairs = sum(
        shop.stage[stage].setup_time(old, new) * mix[old] * count
        for (stage, new), count in visits.items()
        for old in mix
    )
    return pairs * shop.scale.resolution / (sum(mix.values()) or 1)
