"""Which job and step a client's order means. An order for a product that joins no job starts a new one."""

import json
from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

from shopsim.domain import events as ev
from shopsim.domain.errors import InputError, suggest
from shopsim.domain.events import Event
from shopsim.inputs import limits
from shopsim.inputs.scenario.document import read_order
from shopsim.journal.states import JobView
from shopsim.journal.view import ShopView
from shopsim.opcua.model.jobs.demand import Demand, read_demand
from shopsim.opcua.model.jobs.order import UNKNOWN_ORDER, WRONG_STATE, JobOrder, RefusedError, steps_on
from shopsim.opcua.model.jobs.orders import Orders
from shopsim.opcua.model.jobs.work_masters import steps_of_product
from shopsim.opcua.model.standard.job_types import STORED
from shopsim.opcua.server.service import PlantService
from shopsim.opcua.stack.clock import as_moment
from shopsim.plant.interventions import AddOrder, Scrap, SetDue


class _Lot(NamedTuple):
    name: str
    is_named: bool  # by the client; else it is called after its first order
    first_order: tuple[str, str]  # the machine and the id of the order whose EndTime is its due date


class Lots:
    """A lot is a job that job orders have started. Methods raise RefusedError."""

    def __init__(self, service: PlantService, view: ShopView, orders: Orders) -> None:
        self._service, self._view, self._orders = service, view, orders
        self._products = {product.name: product for product in service.scenario.products}
        self._lots: dict[str, _Lot] = {}  # by the id of a job in the shop
        self._jobs: dict[str, str] = {}  # the other way round
        self._withdrawn: set[str] = set()  # names that may be used again

    def follow(self, event: Event) -> None:
        leaves = event.kind == ev.JOB_COMPLETED or event.kind in ev.LOSSES
        if leaves and (lot := self._lots.pop(event.job, None)) and self._jobs.get(lot.name) == event.job:
            del self._jobs[lot.name]

    def order_for(self, given: Any, machine: str) -> JobOrder:
        name = given.JobOrderID
        if name in self._view.jobs and not (name in self._lots and read_demand(given).work_masters):
            return self._by_job_id(given, machine)
        if any(order.id == name for order in self._orders.lists[machine].listed()):
            raise RefusedError("there is an order with this id already", WRONG_STATE)
        job, step = self._place(given, read_demand(given), machine)
        return JobOrder(name, job.own, step, machine, given, has_own_id=True)

    def revise(self, order: JobOrder, given: Any) -> list[JobOrder]:
        """For another quantity, a new job replaces the order's. Returns the orders that must be dispatched again."""
        demand, job = read_demand(given), self._view.jobs[order.job.id]
        if demand._replace(quantity=None) != read_demand(order.given)._replace(quantity=None):
            raise RefusedError("its work master, lot and step cannot change; cancel it and store another")
        lot = self._lots.get(job.own.id)
        due = self._due(given) if lot and lot.first_order == (order.machine, order.id) else job.own.due
        if demand.quantity in (None, job.own.quantity or 1):
            self._set_due(job, due)
            return []
        if job.has_begun or not lot:
            raise RefusedError(f"the quantity of job {job.own.id} can no longer change")
        successor = self._start_job(lot, job.own.product, demand.quantity, due, like=job)
        orders = self._orders.of_job(job.own.id)
        dispatched = sorted((own for own in orders if own.dispatched), key=lambda own: own.step)
        for own in orders:
            self._orders.hand_over(own, successor.own)
        self._set_due(job, None)  # its successor answers for the date, so it must not count as late
        self._service.intervene(Scrap(job.own.id))
        return dispatched

    def withdraw_if_unwanted(self, job: str) -> None:
        """A lot goes with its last order, unless work on it has begun."""
        if job in self._lots and not (self._view.jobs[job].has_begun or self._orders.of_job(job)):
            self._withdrawn.add(self._lots[job].name)
            self._service.intervene(Scrap(job))

    def _by_job_id(self, given: Any, machine: str) -> JobOrder:
        """An order may be stored on several machines, until one of them is started."""
        job = self._view.jobs[given.JobOrderID]
        here = [order for order in self._orders.of_job(job.own.id) if order.machine == machine]
        if any(order.state == STORED for order in here):
            raise RefusedError("an order for this job is stored already", WRONG_STATE)
        if steps := self._open_steps(job, machine, may_be_stored_elsewhere=True):
            return JobOrder(job.own.id, job.own, steps[0], machine, given)
        if here:
            raise RefusedError("all its steps on this machine are ordered", WRONG_STATE)
        raise RefusedError(f"job {job.own.id} has no step left that {machine} could be given")

    def _place(self, given: Any, demand: Demand, machine: str) -> tuple[JobView, int]:
        product = next((name for name in demand.work_masters if name in self._products), "")
        for name in [demand.lot] if product else [*demand.work_masters, demand.lot]:
            if job := self._view.jobs.get(self._jobs.get(name, name)):
                return job, self._join(job, product, demand, machine)
        if not product:
            raise self._unknown(given.JobOrderID, demand)
        for job in () if demand.lot else self._unnamed(given.JobOrderID, product, demand.quantity):
            step = min(self._unordered(job), default=None)
            if step in steps_on(job.own, machine) and demand.step in (None, step):
                return job, step
        return self._begin(given, product, demand, machine)

    def _unknown(self, name: str, demand: Demand) -> RefusedError:
        if demand.work_masters in ([], [name]):
            return RefusedError("it names neither a job in the shop nor a work master", UNKNOWN_ORDER)
        wanted = demand.work_masters[0][: limits.NAME_LENGTH]
        return RefusedError(f'"{wanted}" is not a work master; {suggest(wanted, self._products)}')

    def _unnamed(self, name: str, product: str, quantity: float | None) -> Iterator[JobView]:
        """The lots without a name that an order could join: one whose first order had its id, and then the oldest."""
        for own in sorted(self._lots, key=lambda own: self._lots[own].name != name):
            job = self._view.jobs[own]
            if (
                not self._lots[own].is_named
                and job.own.product == product
                and quantity in (None, job.own.quantity or 1)
            ):
                yield job

    def _join(self, job: JobView, product: str, demand: Demand, machine: str) -> int:
        name, quantity = job.own.id, job.own.quantity or 1
        if product not in ("", job.own.product) or demand.quantity not in (None, quantity):
            raise RefusedError(f'job {name} is for {quantity:g} of "{job.own.product}"')
        steps = self._open_steps(job, machine, may_be_stored_elsewhere=demand.step is not None)
        if not steps or demand.step not in (None, *steps):
            which = "no step" if demand.step is None else f"no step {demand.step}"
            raise RefusedError(f"job {name} has {which} left that {machine} could be given")
        return demand.step or steps[0]

    def _begin(self, given: Any, product: str, demand: Demand, machine: str) -> tuple[JobView, int]:
        """Without a lot's name, a job can begin only with an order for its first step."""
        shuffled, steps = (
            self._products[product].shuffle,
            steps_of_product(self._products[product], self._view.shop, machine),
        )
        if not steps or demand.step not in (None, *steps):
            raise RefusedError(f'{machine} cannot do {f"step {demand.step}" if steps else "any step"} of "{product}"')
        if shuffled and (demand.step or not demand.lot):
            raise RefusedError(f'the steps of "{product}" come in a random order, so name a lot and no Step')
        if not demand.lot and (demand.step or steps[0]) != 1:
            raise RefusedError(f'no job of "{product}" needs this step next; order the step before, or name a lot')
        if demand.lot and self._service.plant.is_taken(demand.lot) and demand.lot not in self._withdrawn:
            raise RefusedError(f"job {demand.lot} is not in the shop, and its id is taken")
        lot = _Lot(demand.lot or given.JobOrderID, bool(demand.lot), (machine, given.JobOrderID))
        job = self._start_job(lot, product, demand.quantity, self._due(given))
        return job, demand.step or steps_on(job.own, machine)[0]

    def _start_job(
        self, lot: _Lot, product: str, quantity: float | None, due: int | None, like: JobView | None = None
    ) -> JobView:
        """Its id is the lot's name, with a number if that is taken."""
        if like and self._products[product].shuffle:
            raise RefusedError(f'the steps of "{product}" come in a random order, so its quantity cannot change')
        ids = (f"{lot.name}#{number}" if number > 1 else lot.name for number in count(1))
        entry = {"id": next(own for own in ids if not self._service.plant.is_taken(own)), "product": product}
        try:
            (job,) = read_order(
                json.dumps(entry | ({"quantity": quantity} if quantity else {})), self._service.scenario
            )
        except InputError as error:
            raise RefusedError(str(error)) from None
        if refusal := self._service.intervene(AddOrder((job._replace(due=due),))):
            raise RefusedError(refusal)
        self._lots[job.id], self._jobs[lot.name] = lot, job.id
        self._withdrawn.discard(lot.name)
        return self._view.jobs[job.id]

    def _set_due(self, job: JobView, due: int | None) -> None:
        if due != job.own.due:
            self._service.intervene(SetDue(job.own.id, due))

    def _due(self, given: Any) -> int | None:
        if as_moment(given.EndTime) is None:
            return None
        scale = self._view.shop.scale
        ticks = scale.ticks(scale.units_until(given.EndTime))
        return None if ticks > limits.TICKS else max(ticks, -limits.TICKS)

    def _unordered(self, job: JobView) -> set[int]:
        return set(range(job.step + 1, len(job.own.operations) + 1)) - {
            own.step for own in self._orders.of_job(job.own.id)
        }

    def _open_steps(self, job: JobView, machine: str, may_be_stored_elsewhere: bool) -> list[int]:
        """Those that the machine can do, and that are neither begun nor ordered."""
        taken = {
            order.step
            for order in self._orders.of_job(job.own.id)
            if not (may_be_stored_elsewhere and order.state == STORED and order.machine != machine)
        }
        return [step for step in steps_on(job.own, machine) if step > job.step and step not in taken]
