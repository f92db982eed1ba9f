"""A sample of a shop's random orders, from which sampled futures take the orders that nobody knows of yet."""

from collections.abc import Sequence

import numpy as np

from shopsim.domain.demand import Demand, Product, Time, whole_pieces
from shopsim.domain.distributions import Distribution, Floats
from shopsim.domain.job import Job, Operation
from shopsim.domain.shop import Shop

_COUNT = 400


def typical_orders(shop: Shop, demand: Demand, random: np.random.Generator) -> list[Job]:
    """Each one's release is the time since the order before, and its due date counts from its release."""
    counts = np.bincount(_sample(demand.mix, _COUNT, random).astype(int), minlength=len(demand.products)).tolist()
    routes = [
        (product.name, route)
        for product, count in zip(demand.products, counts, strict=True)
        for route in _routes(shop, product, _quantities(demand, count, random), random)
    ]
    factors = _sample(demand.due_factor, _COUNT, random) if demand.due_factor else None
    gaps, weights = _sample(demand.between, _COUNT, random), _sample(demand.weight, _COUNT, random)
    jobs = []
    for index, (product, route) in enumerate(routes):
        due = None if factors is None else round(factors[index] * sum(operation.mean_time for operation in route))
        jobs.append(Job("", route, shop.scale.ticks(gaps[index]), due, weights[index], product))
    return jobs


def _sample(distribution: Distribution, count: int, random: np.random.Generator) -> Floats:
    """Evenly spread quantiles in a random order, which stand for the distribution better than draws do."""
    return distribution.quantile((random.permutation(count) + 0.5) / count)


def _quantities(demand: Demand, count: int, random: np.random.Generator) -> Floats:
    return whole_pieces(_sample(demand.quantity, count, random)) if demand.quantity and count else np.ones(count)


def _by_machine(time: Time, machines: Sequence[str], count: int, random: np.random.Generator) -> dict[str, Floats]:
    if isinstance(time, Distribution):
        return dict.fromkeys(machines, _sample(time, count, random))
    return {machine: _sample(time[machine], count, random) for machine in machines}


def _routes(
    shop: Shop, product: Product, quantities: Floats, random: np.random.Generator
) -> list[tuple[Operation, ...]]:
    ticks, count, columns = shop.scale.ticks, len(quantities), []
    for step in product.route if count else ():
        machines = shop.eligible(step)
        times = _by_machine(step.time, machines, count, random)
        if step.per_piece:
            per_piece = _by_machine(step.per_piece, machines, count, random)
            times = {name: times[name] + quantities * per_piece[name] for name in machines}
        columns.append([step.operation({name: ticks(own[i]) for name, own in times.items()}) for i in range(count)])
    routes = list(zip(*columns, strict=True))
    if product.shuffle:
        return [tuple(route[index] for index in random.permutation(len(route))) for route in routes]
    return routes
