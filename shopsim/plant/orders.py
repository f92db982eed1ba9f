"""The orders of one run, drawn from the scenario: nominal times, due dates and hidden noise."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from shopsim.domain.demand import Demand, Product, Step, Time, whole_pieces
from shopsim.domain.distributions import Distribution, Floats
from shopsim.domain.job import Job, Operation
from shopsim.domain.scenario import Arrivals, ListedJob, Scenario
from shopsim.domain.shop import Shop
from shopsim.plant.draws import Draws, Keys, named, numbered, to_ticks

_BATCH = 1024
_ANY_ORDER = Distribution("uniform", (0, 1))
_Route = tuple[Operation, ...]


class Order(NamedTuple):
    """A job with what only the plant knows: when it will be announced, and each operation's noise."""

    announced: int
    job: Job
    noise: Sequence[float]  # empty in a shop without noise

    def actual(self, step: int, nominal: int) -> int:
        """The ticks that a step, counted from 1, really takes."""
        return int(nominal * self.noise[step - 1] + 0.5) if self.noise else nominal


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
        routes = self._routes(jobs, keys, np.array([job.quantity or 1 for job in jobs], np.float64))
        for job, route, noise in zip(jobs, routes, self._noise(routes, keys), strict=True):
            terms = job.release, job.due, job.weight, job.product, job.quantity, job.lot_of, job.lots, job.steps_done
            yield Order(job.announced, Job(job.id, route, *terms), noise)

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
            quantities = np.ones(len(keys))
            if demand.quantity:
                quantities = whole_pieces(sample(demand.quantity, keys, "quantity"))
            routes = self._routes(chosen, keys, quantities)
            rows = zip(
                chosen,
                routes,
                to_ticks(times, self._shop.scale),
                sample(demand.weight, keys, "weight").round(4).tolist(),
                self._noise(routes, keys),
                strict=True,
            )
            for index, (product, route, release, weight, noise) in enumerate(rows):
                due = None
                if factors:
                    due = release + int(factors[index] * sum([op.mean_time for op in route]) + 0.5)
                quantity = float(quantities[index]) if demand.quantity else None
                job = Job(f"{arrivals.prefix}{first + index}", route, release, due, weight, product.name, quantity)
                yield Order(max(0, release - demand.notice), job, noise)

    def _routes(self, sources: Sequence[Product | ListedJob], keys: Keys, quantities: Floats) -> list[_Route]:
        """Draw the nominal times and any shuffle, in one array call for all jobs that share a route."""
        sharing: dict[tuple[int, bool], list[int]] = defaultdict(list)
        for index, source in enumerate(sources):
            sharing[id(source.route), source.shuffle].append(index)
        drawn: list[_Route] = [()] * len(sources)
        for indexes in sharing.values():
            source, own_keys, pieces = sources[indexes[0]], keys[indexes], quantities[indexes]
            visits = list(_visit_names(source.route))
            columns = [
                self._operations(step, visit, own_keys, pieces) if isinstance(step, Step) else [step] * len(indexes)
                for step, visit in zip(source.route, visits, strict=True)
            ]
            routes: list[_Route] = list(zip(*columns, strict=True))
            if source.shuffle:
                routes = self._shuffled(routes, visits, own_keys)
            for index, route in zip(indexes, routes, strict=True):
                drawn[index] = route
        return drawn

    def _operations(self, step: Step, visit: str, keys: Keys, quantities: Floats) -> list[Operation]:
        def draw(time: Time, stream: str, machine: str) -> Floats:
            if isinstance(time, Distribution):
                return self._draws.sample(time, keys, stream, visit)
            return self._draws.sample(time[machine], keys, stream, visit, machine)

        def ticks_on(machine: str) -> list[int]:
            units = draw(step.time, "time", machine)
            if step.per_piece:
                units = units + quantities * draw(step.per_piece, "per piece", machine)
            return to_ticks(units, self._shop.scale)

        stage, eligible = step.stage, step.machines
        if eligible is None:
            machines = [machine.name for machine in self._shop.stage[stage].machines]
            times = ticks_on(machines[0])
            shared = {time: tuple.__new__(Operation, (stage, dict.fromkeys(machines, time))) for time in set(times)}
            return [shared[time] for time in times]
        rows = zip(*map(ticks_on, eligible), strict=True)
        return [Operation(stage, dict(zip(eligible, row, strict=True))) for row in rows]

    def _shuffled(self, routes: list[_Route], visits: list[str], keys: Keys) -> list[_Route]:
        lots = np.column_stack([self._draws.sample(_ANY_ORDER, keys, "shuffle", visit) for visit in visits])
        orders = lots.argsort(axis=1, kind="stable").tolist()
        return [tuple(route[index] for index in order) for route, order in zip(routes, orders, strict=True)]

    def _noise(self, routes: Sequence[_Route], keys: Keys) -> Sequence[Sequence[float]]:
        """A factor for each operation of each job."""
        noisy = {stage.name: stage.noise_cv for stage in self._shop.stages if stage.noise_cv}
        if not noisy:
            return [()] * len(routes)
        visitors: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
        for job, route in enumerate(routes):
            for index, visit in enumerate(_visit_names(route)):
                if (stage := route[index].stage) in noisy:
                    visitors[stage, visit].append((job, index))
        factors = [[1.0] * len(route) for route in routes]
        for (stage, visit), operations in visitors.items():
            scatter = Distribution("lognormal", (1, noisy[stage]))
            drawn = self._draws.sample(scatter, keys[[job for job, _ in operations]], "noise", visit)
            for (job, index), factor in zip(operations, drawn.tolist(), strict=True):
                factors[job][index] = factor
        return factors


def _visit_names(route: Iterable[Step | Operation]) -> Iterator[str]:
    """What each step's draws belong to: its stage, and from the second visit on also that visit's number."""
    visits: dict[str, int] = {}
    for step in route:
        number = visits[step.stage] = visits.get(step.stage, 0) + 1
        yield step.stage if number == 1 else f"{step.stage}\n{number}"  # no name has a line break
