"""The resolution of a scenario that names none: 0.01, or finer where that would change its times."""

from collections.abc import Iterator, Mapping, Sequence

from shopsim.domain.demand import Product
from shopsim.domain.distributions import Distribution
from shopsim.domain.scenario import ListedOrder
from shopsim.domain.timescale import SECONDS
from shopsim.inputs import limits
from shopsim.inputs.scenario.schema import ScenarioSpec

_FINER = (1, 0.01, 0.0001)  # seconds
_FINEST = 1e-6  # in the scenario's unit
_MOST_SECONDS, _MOST_SHARE = 0.5, 0.05  # by which rounding may change a time


def fitting_resolution(spec: ScenarioSpec, products: Mapping[str, Product], orders: Sequence[ListedOrder]) -> float:
    """The coarsest that keeps every time of work, changeover and transport."""
    unit, usual = SECONDS[spec.time_unit], spec.resolution
    # From here on, rounding to the usual resolution is always close enough.
    safe = usual / 2 / _MOST_SHARE if usual / 2 * unit <= _MOST_SECONDS else float("inf")
    times = set(_times(spec, products, orders, safe))
    longest = max([*times, *(spec.scale.units(abs(order.due or order.release)) for order in orders)], default=0)

    def keeps_the_times(tick: float) -> bool:
        errors = ((time, abs(round(time / tick) * tick - time)) for time in times)
        return all(error <= min(_MOST_SECONDS / unit, _MOST_SHARE * time) + 1e-12 for time, error in errors)

    finer = [
        tick for seconds in _FINER if max(_FINEST, 10 * longest / limits.TICKS) <= (tick := seconds / unit) < usual
    ]
    return next(filter(keeps_the_times, [usual, *finer]), usual)


def _times(
    spec: ScenarioSpec, products: Mapping[str, Product], orders: Sequence[ListedOrder], below: float
) -> Iterator[float]:
    """Constant ones, and those of a distribution's mean that could be rounded to nearly nothing."""
    for stage in spec.stages:
        rows = stage.setup.values() if isinstance(stage.setup, dict) else [{"": stage.setup}]
        yield from (time for row in rows for time in row.values())
        yield from stage.transport.values() if isinstance(stage.transport, dict) else [stage.transport]
    routes = [(product.route, 1.0) for product in products.values() if spec.arrivals or spec.endless]
    for order in (order for order in orders if not order.progress.left_out):
        pieces = min(order.quantity or 1, order.lot or limits.PIECES)
        routes.append((order.route or products[order.product].route, pieces))
    for route, pieces in routes:
        for step in route:
            if isinstance(step.time, Distribution) and step.time.mean >= below:  # as nearly all are
                continue
            for machine in step.machines or [""]:
                time, per_piece = step.on(machine)
                mean = time.mean + pieces * per_piece.mean
                if mean < below and (time.family == per_piece.family == "constant" or mean < 5 * spec.resolution):
                    yield mean
