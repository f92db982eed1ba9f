"""The orders of one run, drawn from the scenario: nominal times, due dates and hidden noise."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from shopsim.domain.demand import Demand, Product, Step, whole_pieces
from shopsim.domain.distributions import Floats, constant
from shopsim.domain.job import Job, Operation
from shopsim.domain.scenario import Arrivals, ListedJob, Scenario
from shopsim.domain.shop import Shop
from shopsim.domain.sums import add_up
from shopsim.plant.draws import Draws, Keys, Ticks, named, numbered, to_ticks
from shopsim.plant.passes import EVEN, Passes, draw_noise, draw_operations, visit_names

_BATCH = 1024
_T = TypeVar("_T")
_Route = tuple[Operation, ...]


class Order(NamedTuple):
    """A job with what only the plant knows: when it will be announced, and each operation's noise."""

    announced: int
    job: Job
    noise: Sequence[float]  # empty in a shop without noise
    passes: Passes | None = None  # if it can fail a step

    def actual(self, step: int, nominal: int, repeat: int = 0) -> int:
        """The ticks that a step, counted from 1, really takes after so many earlier passes through it."""
        if repeat and self.passes:
            return int(nominal * self.passes.noise(step - 1, repeat) + 0.5)
        return int(nominal * self.noise[step - 1] + 0.5) if self.noise else nominal


class DrawnArrivals(NamedTuple):
    """Random orders, but for their routes."""

    product: NDArray[np.int64]  # its index
    release: Ticks
    weight: Floats
    due_factor: Floats  # NaN without due dates
    quantity: Floats
    clock: float  # the last release, in the scenario's unit and not rounded


def draw_arrivals(draws: Draws, shop: Shop, demand: Demand, keys: Keys, clock: float = 0) -> DrawnArrivals:
    """Those with these keys, which follow a release at `clock`."""
    # Rounding the running total, not each gap, keeps the arrival rate true at any resolution.
    times = draws.sample(demand.between, keys, "between")
    for first in range(0, len(keys), _BATCH):  # so that the last bits do not depend on how many are drawn at once
        batch = times[first : first + _BATCH]
        batch[:] = clock + batch.cumsum()
        clock = float(batch[-1])
    return DrawnArrivals(
        product=draws.sample(demand.mix, keys, "product").astype(np.int64),
        release=to_ticks(times, shop.scale),
        weight=draws.sample(demand.weight, keys, "weight").round(4),
        due_factor=draws.sample(demand.due_factor or constant(np.nan), keys, "due"),
        quantity=whole_pieces(draws.sample(demand.quantity or constant(1), keys, "quantity")),
        clock=clock,
    )


def draw_orders(scenario: Scenario, seed: int) -> Iterator[Order]:
    """Every order of the run, in the order of announcement; listed ones come first in a tie."""
    drawer = _Drawer(scenario, Draws(seed))
    by_time = attrgetter("announced")
    listed = sorted(drawer.listed(scenario.jobs), key=by_time)
    if scenario.arrivals is None or scenario.shop.demand is None:
        return iter(listed)
    return heapq.merge(listed, drawer.arriving(scenario.arrivals, scenario.shop.demand), key=by_time)


def draw_one(scenario: Scenario, seed: int, job: ListedJob) -> Order:
    """For an order that is added to a run. Its rework keeps the times of the first pass, which the journal has."""
    order = next(_Drawer(scenario, Draws(seed)).listed([job]))
    return order._replace(passes=order.passes and order.passes.with_steps(order.job.operations))


class _Drawer:
    def __init__(self, scenario: Scenario, draws: Draws) -> None:
        self._scenario = scenario
        self._shop: Shop = scenario.shop
        self._draws = draws

    def listed(self, jobs: Sequence[ListedJob]) -> Iterator[Order]:
        keys = named(job.id for job in jobs)
        routes, passes = self._routes(jobs, keys, np.array([job.quantity or 1 for job in jobs], np.float64))
        for job, route, noise, own in zip(jobs, routes, self._noise(routes, keys), passes, strict=True):
            terms = job.release, job.due, job.weight, job.product, job.quantity, job.lot_of, job.lots, job.steps_done
            yield Order(job.announced, Job(job.id, route, *terms, job.after), noise, own)

    def arriving(self, arrivals: Arrivals, demand: Demand) -> Iterator[Order]:
        count, clock = 2**62 if self._scenario.endless else arrivals.number, 0.0
        for first in range(1, count + 1, _BATCH):
            keys = numbered(first, min(_BATCH, count + 1 - first))
            drawn = draw_arrivals(self._draws, self._shop, demand, keys, clock)
            products, clock = [demand.products[index] for index in drawn.product.tolist()], drawn.clock
            routes, passes = self._routes(products, keys, drawn.quantity)
            terms = (column.tolist() for column in (drawn.release, drawn.weight, drawn.due_factor, drawn.quantity))
            rows = zip(products, routes, self._noise(routes, keys), passes, *terms, strict=True)
            for number, (product, route, noise, own, release, weight, factor, pieces) in enumerate(rows, first):
                due = None
                if demand.due_factor:
                    due = release + int(factor * add_up([operation.mean_time for operation in route]) + 0.5)
                quantity = pieces if demand.quantity else None
                job = Job(f"{arrivals.prefix}{number}", route, release, due, weight, product.name, quantity)
                yield Order(max(0, release - demand.notice), job, noise, own)

    def _routes(
        self, sources: Sequence[Product | ListedJob], keys: Keys, quantities: Floats
    ) -> tuple[list[_Route], list[Passes | None]]:
        """Draw the nominal times and any shuffle, in one array call for all jobs that share a route."""
        sharing: dict[tuple[int, bool], list[int]] = defaultdict(list)
        for index, source in enumerate(sources):
            sharing[id(source.route), source.shuffle].append(index)
        drawn: list[_Route] = [()] * len(sources)
        passes: list[Passes | None] = [None] * len(sources)
        for indexes in sharing.values():
            source = sources[indexes[0]]
            visits = visit_names(source.route)
            routes = self._with_times(source.route, visits, keys[indexes], quantities[indexes])
            orders = self._random_orders(visits, keys[indexes]) if source.shuffle else []
            for row, index in enumerate(indexes):
                drawn[index] = _reordered(routes[row], orders[row]) if orders else routes[row]
            for row, index in enumerate(indexes if any(step.inspection for step in source.route) else ()):
                steps = _reordered(source.route, orders[row]) if orders else _whole_steps(sources[index])
                passes[index] = Passes(self._draws, self._shop, steps, keys[[index]], quantities[[index]])
        return drawn, passes

    def _with_times(
        self, route: Sequence[Step | Operation], visits: list[str], keys: Keys, quantities: Floats
    ) -> list[_Route]:
        columns = [
            draw_operations(self._draws, self._shop, step, visit, keys, quantities)
            if isinstance(step, Step)
            else [step] * len(keys)
            for step, visit in zip(route, visits, strict=True)
        ]
        return list(zip(*columns, strict=True))

    def _random_orders(self, visits: list[str], keys: Keys) -> list[list[int]]:
        lots = np.column_stack([self._draws.sample(EVEN, keys, "shuffle", visit) for visit in visits])
        orders: list[list[int]] = lots.argsort(axis=1, kind="stable").tolist()
        return orders

    def _noise(self, routes: Sequence[_Route], keys: Keys) -> Sequence[Sequence[float]]:
        """A factor for each operation of each job."""
        noisy = {stage.name: stage.noise_cv for stage in self._shop.stages if stage.noise_cv}
        if not noisy:
            return [()] * len(routes)
        visitors: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
        for job, route in enumerate(routes):
            for index, visit in enumerate(visit_names(route)):
                if (stage := route[index].stage) in noisy:
                    visitors[stage, visit].append((job, index))
        factors = [[1.0] * len(route) for route in routes]
        for (stage, visit), operations in visitors.items():
            drawn = draw_noise(self._draws, noisy[stage], visit, keys[[job for job, _ in operations]])
            for (job, index), factor in zip(operations, drawn.tolist(), strict=True):
                factors[job][index] = factor
        return factors


def _reordered(steps: Sequence[_T], order: list[int]) -> tuple[_T, ...]:
    return tuple(steps[index] for index in order)


def _whole_steps(source: Product | ListedJob) -> Sequence[Step | Operation]:
    """Rework repeats a step in full, even if a part of it was done before the run."""
    if isinstance(source, Product) or source.whole_step is None:
        return source.route
    return (*source.route[: source.steps_done], source.whole_step, *source.route[source.steps_done + 1 :])
