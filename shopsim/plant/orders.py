"""The orders of one run, drawn from the scenario: nominal times, due dates and hidden noise."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from shopsim.domain.demand import Demand, Step
from shopsim.domain.distributions import Distribution
from shopsim.domain.job import Job, Operation
from shopsim.domain.scenario import Arrivals, ListedJob, Scenario
from shopsim.domain.shop import Shop
from shopsim.plant.draws import Draws, Keys, named, numbered, to_ticks

_BATCH = 1024


class Order(NamedTuple):
    """A job with what only the plant knows: when it will be announced, and its noise by stage."""

    announced: int
    job: Job
    noise: dict[str, float]

    def actual(self, stage: str, nominal: int) -> int:
        return int(nominal * self.noise[stage] + 0.5) if stage in self.noise else nominal


def draw_orders(scenario: Scenario, seed: int) -> Iterator[Order]:
    """Every order of the run, in the order of announcement; listed ones come first in a tie."""
    drawer = _Drawer(scenario, Draws(seed))
    by_time = attrgetter("announced")
    listed = sorted(drawer.listed(scenario.jobs), key=by_time)
    if scenario.arrivals is None or scenario.shop.demand is None:
        return iter(listed)
    return heapq.merge(listed, drawer.arriving(scenario.arrivals, scenario.shop.demand), key=by_time)


def draw_one(scenario: Scenario, seed: int, job: ListedJob) -> Order:
    return next(_Drawer(scenario, Draws(seed)).listed([job]))


class _Drawer:
    def __init__(self, scenario: Scenario, draws: Draws) -> None:
        self._scenario = scenario
        self._shop: Shop = scenario.shop
        self._draws = draws

    def listed(self, jobs: Sequence[ListedJob]) -> Iterator[Order]:
        keys = named(job.id for job in jobs)
        routes = self._routes([job.route for job in jobs], keys)
        for job, route, noise in zip(jobs, routes, self._noise(keys), strict=True):
            yield Order(job.announced, Job(job.id, route, job.release, job.due, job.weight, job.product), noise)

    def arriving(self, arrivals: Arrivals, demand: Demand) -> Iterator[Order]:
        products, mix = demand.products, demand.mix
        sample, clock = self._draws.sample, 0.0
        count = 2**62 if self._scenario.endless else arrivals.number
        for first in range(1, count + 1, _BATCH):
            keys = numbered(first, min(_BATCH, count + 1 - first))
            # Rounding the running total, not each gap, keeps the arrival rate true at any resolution.
            times = clock + np.cumsum(sample(demand.between, keys, "between"))
            clock = float(times[-1])
            chosen = [products[int(index)] for index in sample(mix, keys, "product").tolist()]
            factors = sample(demand.due_factor, keys, "due").tolist() if demand.due_factor else None
            rows = zip(
                chosen,
                self._routes([product.route for product in chosen], keys),
                to_ticks(times, self._shop.scale),
                sample(demand.weight, keys, "weight").round(4).tolist(),
                self._noise(keys),
                strict=True,
            )
            for index, (product, route, release, weight, noise) in enumerate(rows):
                due = None
                if factors:
                    due = release + int(factors[index] * sum([op.mean_time for op in route]) + 0.5)
                job = Job(f"{arrivals.prefix}{first + index}", route, release, due, weight, product.name)
                yield Order(max(0, release - demand.notice), job, noise)

    def _routes(self, routes: Sequence[tuple[Step | Operation, ...]], keys: Keys) -> list[tuple[Operation, ...]]:
        """Draw the nominal times, in one array call for all jobs that share a route."""
        sharing: dict[int, list[int]] = defaultdict(list)
        for index, route in enumerate(routes):
            sharing[id(route)].append(index)
        drawn: list[tuple[Operation, ...]] = [()] * len(routes)
        for indexes in sharing.values():
            columns = [
                self._operations(step, keys[indexes]) if isinstance(step, Step) else [step] * len(indexes)
                for step in routes[indexes[0]]
            ]
            for index, operations in zip(indexes, zip(*columns, strict=True), strict=True):
                drawn[index] = operations
        return drawn

    def _operations(self, step: Step, keys: Keys) -> list[Operation]:
        stage, scale, sample = step.stage, self._shop.scale, self._draws.sample
        if isinstance(step.time, Distribution):
            machines = dict.fromkeys(machine.name for machine in self._shop.stage[stage].machines)
            times = to_ticks(sample(step.time, keys, "time", stage), scale)
            shared = {time: tuple.__new__(Operation, (stage, dict.fromkeys(machines, time))) for time in set(times)}
            return [shared[time] for time in times]
        columns = [to_ticks(sample(d, keys, "time", stage, name), scale) for name, d in step.time.items()]
        return [Operation(stage, dict(zip(step.time, row, strict=True))) for row in zip(*columns, strict=True)]

    def _noise(self, keys: Keys) -> list[dict[str, float]]:
        columns = {
            stage.name: self._draws.sample(Distribution("lognormal", (1, stage.noise_cv)), keys, "noise", stage.name)
            for stage in self._shop.stages
            if stage.noise_cv
        }
        if not columns:
            return [{}] * len(keys)
        rows = np.column_stack(list(columns.values())).tolist()
        return [dict(zip(columns, row, strict=True)) for row in rows]
