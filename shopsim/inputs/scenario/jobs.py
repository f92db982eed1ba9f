"""From the orders as they are written to the jobs that run: quantities, lots and progress."""

import math
from collections.abc import Iterator, Mapping, Sequence

from shopsim.domain.demand import Product, Step
from shopsim.domain.errors import InputError
from shopsim.domain.job import Operation
from shopsim.domain.scenario import ListedJob, ListedOrder, Progress
from shopsim.domain.shop import Shop
from shopsim.inputs import limits
from shopsim.inputs.scenario.order_schema import RANDOM_ORDER

_Route = tuple[Step | Operation, ...]


def build_jobs(orders: Sequence[ListedOrder], products: Mapping[str, Product], shop: Shop) -> list[ListedJob]:
    """Raises InputError with a line for each order that cannot run."""
    maker, jobs, problems = _JobMaker(orders, products, shop), list[ListedJob](), []
    for order in orders:
        try:
            jobs += () if order.progress.left_out else maker.jobs_of(order, limits.JOBS - len(jobs))
        except ValueError as error:
            problems.append(f'{order.place}: job "{order.id}" {error}')
    if problems:
        raise InputError("\n".join(problems))
    return jobs


def with_family(route: tuple[Step, ...], family: str) -> tuple[Step, ...]:
    """For the steps that name none."""
    return tuple(step if step.family else step._replace(family=family) for step in route) if family else route


class _JobMaker:
    """Its methods raise ValueError with a cause that can follow the order's name."""

    def __init__(self, orders: Sequence[ListedOrder], products: Mapping[str, Product], shop: Shop) -> None:
        self._products = products
        self._shop = shop
        self._machines = {stage.name: [machine.name for machine in stage.machines] for stage in shop.stages}
        self._ids = {order.id for order in orders}
        self._running: dict[str, list[tuple[ListedOrder, str, str]]] = {}  # by machine: orders, stages, families
        self._of_products: dict[tuple[str, str, float], _Route] = {}

    def jobs_of(self, order: ListedOrder, room: int) -> list[ListedJob]:
        """Of a split order, the first lot is the one that is running."""
        shuffle = order.shuffle
        if shuffle is None:
            shuffle = not order.route and self._products[order.product].shuffle
        sizes, progress, jobs = list(_lot_sizes(order, room)), order.progress, []
        for number, quantity in enumerate(sizes, 1):
            name, lot_of = (f"{order.id}/{number}", order.id) if len(sizes) > 1 else (order.id, "")
            if lot_of and name in self._ids:
                raise ValueError(f'would have a lot "{name}", but that is the id of another order')
            route, whole_step = self._route(order, quantity or 1), None
            if shuffle and any(step.inspection and step.inspection.back for step in route):
                raise ValueError(RANDOM_ORDER)
            if number == 1 and progress != Progress():
                route, whole_step = self._with_progress(order, route, shuffle), route[progress.steps_done]
            terms = order.release, order.due, order.weight, order.product, order.announced, shuffle
            state = progress.steps_done, number == 1 and bool(progress.machine)
            jobs.append(ListedJob(name, route, *terms, quantity, lot_of, len(sizes), *state, whole_step=whole_step))
        return jobs

    def _route(self, order: ListedOrder, quantity: float) -> _Route:
        """The jobs of a product share their route, so that its times can be drawn for all of them at once."""
        if order.route:
            return tuple([self._settled(step, quantity) for step in with_family(order.route, order.family)])
        steps = self._products[order.product].route
        key = order.product, order.family, quantity if any(step.per_piece for step in steps) else 1
        if key not in self._of_products:
            self._of_products[key] = tuple([self._settled(step, quantity) for step in with_family(steps, order.family)])
        return self._of_products[key]

    def _settled(self, step: Step, quantity: float) -> Step | Operation:
        """A step with constant times needs no draw."""
        if (eligible := step.machines) is None:
            ticks = self._ticks(step, "", quantity)
            return step if ticks is None else step.operation(dict.fromkeys(self._machines[step.stage], ticks))
        times = {machine: ticks for machine in eligible if (ticks := self._ticks(step, machine, quantity)) is not None}
        return step.operation(times) if len(times) == len(eligible) else step

    def _ticks(self, step: Step, machine: str, quantity: float) -> int | None:
        """None if they are to be drawn."""
        time, per_piece = step.on(machine)
        ticks = self._shop.scale.ticks(time.mean + quantity * per_piece.mean)
        if ticks > limits.TICKS and step.per_piece:
            raise ValueError(f"takes more than the limit of {limits.TICKS:.0e} ticks at {step.stage}")
        return ticks if time.family == per_piece.family == "constant" else None

    def _with_progress(self, order: ListedOrder, route: _Route, shuffle: bool) -> _Route:
        """The step that it has reached keeps only the machine that it is on, and the time that is left."""
        done, machine, left, *_ = order.progress
        if shuffle:
            raise ValueError("has its steps in a random order, so it cannot have progress; give it shuffle: false")
        if done >= len(route):
            raise ValueError(f"is at step {done + 1}, but its route ends with step {len(route)}; is its progress done?")
        step = route[done]
        eligible = list(step.times) if isinstance(step, Operation) else step.machines or self._machines[step.stage]
        if machine:
            self._put_on(order, machine, eligible, step)
        if left is not None:
            times = dict.fromkeys([machine] if machine else eligible, left)
            step = Operation(step.stage, times, step.family or "", step.inspection)
        elif machine and isinstance(step, Operation):
            step = step._replace(times={machine: step.times[machine]})
        elif machine and isinstance(step, Step):
            time, per_piece = step.on(machine)
            step = step._replace(time={machine: time}, per_piece={machine: per_piece})
        return (*route[:done], step, *route[done + 1 :])

    def _put_on(self, order: ListedOrder, machine: str, eligible: Sequence[str], step: Step | Operation) -> None:
        if machine not in eligible:
            what = f"step {order.progress.steps_done + 1} at {step.stage}"
            raise ValueError(f"is running on {machine}, which cannot do its {what}; that takes {' or '.join(eligible)}")
        if order.release > 0:
            raise ValueError(f"is running on {machine} at the start, but is released only later")
        batch, family = self._running.setdefault(machine, []), step.family or order.product
        batch.append((order, step.stage, family))
        other, *of_other = batch[0]
        size = self._shop.stage[step.stage].batch
        if len(batch) > size or of_other != [step.stage, family]:
            limit = f"a batch there has up to {size} jobs of one family, so " if size > 1 else ""
            cause = f'is running on {machine}, and so is "{other.id}" ({other.place})'
            raise ValueError(f"{cause}; {limit}let one of them wait")


def _lot_sizes(order: ListedOrder, room: int) -> Iterator[float | None]:
    """Full lots, and then the rest."""
    if not order.lot or not order.quantity or order.quantity <= order.lot:
        yield order.quantity
        return
    count = math.ceil(round(order.quantity / order.lot, 9))
    if count > room:
        raise ValueError(f"has {count:,} lots, which bring the jobs above the limit of {limits.JOBS:,}")
    yield from [order.lot] * (count - 1)
    yield round(order.quantity - order.lot * (count - 1), 9)
