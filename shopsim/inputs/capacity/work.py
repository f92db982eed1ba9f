"""The work that a scenario's orders bring, on mean times. Times are in the scenario's unit."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Mapping
from statistics import fmean
from typing import NamedTuple

import numpy as np

from shopsim.domain.demand import Step
from shopsim.domain.inspection import expected_passes
from shopsim.domain.job import Operation
from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Shop

Times = tuple[tuple[str, float], ...]  # eligible machines and their times
_SAMPLES = 200


class Visits(NamedTuple):
    family: str
    step: Step | Operation
    jobs: float  # that do it, with rework and after scrap; in full batches, if the stage has batches
    quantity: float  # of each
    due: int | None  # in ticks


Work = list[Visits]


class _Jobs(NamedTuple):
    """Some that are alike."""

    product: str
    route: tuple[Step | Operation, ...]
    number: float
    quantity: float
    steps_done: int = 0
    due: int | None = None


def streamed_work(scenario: Scenario) -> Work:
    """Of the random arrivals."""
    shop, arrivals = scenario.shop, scenario.arrivals
    if not arrivals:
        return []
    total = sum(product.share for product in scenario.products)
    pieces = max(1, shop.demand.quantity.mean) if shop.demand and shop.demand.quantity else 1
    mix = (_Jobs(own.name, own.route, arrivals.number * own.share / total, pieces) for own in scenario.products)
    return _visits(shop, mix)


def listed_work(scenario: Scenario) -> Work:
    jobs = (_Jobs(own.product, own.route, 1, own.quantity or 1, own.steps_done, own.due) for own in scenario.jobs)
    return _visits(scenario.shop, jobs)


def _visits(shop: Shop, jobs: Iterable[_Jobs]) -> Work:
    work = []
    for product, route, number, quantity, done, due in jobs:
        for step, passes in zip(route, expected_passes([step.inspection for step in route], done), strict=True):
            if passes:
                loads = number * passes / shop.stage[step.stage].batch
                work.append(Visits(step.family or product, step, loads, quantity, due))
    return work


def by_centre(shop: Shop, work: Work) -> dict[int, Work]:
    found: dict[int, Work] = {centre: [] for centre in shop.centre_of.values()}
    for visits in work:
        found[shop.centre_of[visits.step.stage]].append(visits)
    return found


def least_time(shop: Shop, work: Iterable[Visits]) -> float:
    """Of the processing, with each operation on its fastest machine."""
    return sum(
        visits.jobs * fmean(min(time for _, time in times) for times in kinds_of(shop, visits.step, visits.quantity))
        for visits in work
    )


def attended_time(shop: Shop, work: Work, stages: Collection[str]) -> float:
    """The same for the processing at these stages that needs a person."""
    return least_time(shop, (v for v in work if v.step.stage in stages and shop.stage[v.step.stage].attended))


def setup_time(shop: Shop, work: Work, stages: Container[str]) -> float:
    """Of one work centre's work at these stages, if families come in random order."""
    mix = defaultdict[str, float](float)
    visits = defaultdict[tuple[str, str], float](float)
    for family, step, count, *_ in work:
        mix[family] += count
        if shop.stage[step.stage].setup and step.stage in stages:
            visits[step.stage, family] += count
    pairs = sum(
        shop.stage[stage].setup_time(old, new) * mix[old] * count
        for (stage, new), count in visits.items()
        for old in mix
    )
    return pairs * shop.scale.resolution / (sum(mix.values()) or 1)


def mean_ticks(step: Step | Operation, quantity: float, shop: Shop) -> Mapping[str, int]:
    """By eligible machine."""
    if isinstance(step, Operation):
        return step.times
    return {machine: shop.scale.ticks(step.mean_on(machine, quantity)) for machine in shop.eligible(step)}


def kinds_of(shop: Shop, step: Step | Operation, quantity: float, means: bool = False) -> list[Times]:
    """Equally likely operations that stand for a step. With `means` there is just one."""
    if isinstance(step, Operation):
        return [tuple((machine, shop.scale.units(ticks)) for machine, ticks in step.times.items())]
    if (eligible := step.machines) is None:
        return [tuple((own.name, step.mean_on(own.name, quantity)) for own in shop.stage[step.stage].machines)]
    if means or all(part.family == "constant" for machine in eligible for part in step.on(machine)):
        return [tuple((machine, step.mean_on(machine, quantity)) for machine in eligible)]
    # Times drawn machine by machine let a job pick the fastest, which their means would not show.
    shuffle, grid = np.random.default_rng(0), (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    columns = []
    for time, per_piece in map(step.on, eligible):
        order = shuffle.permutation(grid)
        columns.append((time.quantile(order) + quantity * per_piece.quantile(order)).tolist())
    return [tuple(zip(eligible, row, strict=True)) for row in zip(*columns, strict=True)]
