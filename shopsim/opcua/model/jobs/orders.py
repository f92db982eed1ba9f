"""The job orders of all machines, kept in step with the plant's events."""

from collections.abc import Callable

from shopsim.domain import events as ev
from shopsim.domain.events import Event
from shopsim.domain.job import Job
from shopsim.journal.tally import Tally
from shopsim.opcua.model.jobs.order import JobOrder
from shopsim.opcua.model.jobs.order_list import OrderList
from shopsim.opcua.model.standard.job_types import ABORTED, ENDED, INTERRUPTED, QUEUED, RUNNING
from shopsim.opcua.stack.events import Notice


class Orders:
    def __init__(self, tally: Tally, send: Callable[[Notice], None]) -> None:
        self.lists = {name: OrderList(own, tally.view, send) for name, own in tally.machines.items()}
        self._view = tally.view
        self._by_job: dict[str, list[JobOrder]] = {}

    def of_job(self, job: str) -> list[JobOrder]:
        """Its open orders, on all machines."""
        return self._by_job.get(job, []).copy()

    def add(self, order: JobOrder) -> None:
        """Like `remove`, it sends no status event."""
        order.repeats = self._view.jobs[order.job.id].repeats.get(order.step - 1, 0)
        self.lists[order.machine].open[order.job.id, order.step] = order
        self._by_job.setdefault(order.job.id, []).append(order)

    def remove(self, order: JobOrder) -> None:
        own = self.lists[order.machine]
        del own.open[order.job.id, order.step]
        own.last_change.mark()
        self._by_job[order.job.id].remove(order)
        if not self._by_job[order.job.id]:
            del self._by_job[order.job.id]

    def hand_over(self, order: JobOrder, job: Job) -> None:
        """To a job that replaces its own."""
        self.remove(order)
        order.job, order.dispatched = job, False
        self.add(order)

    def move(self, order: JobOrder, state: str) -> None:
        order.state = state
        self.lists[order.machine].announce(order)

    def close(self, order: JobOrder, state: str) -> None:
        own, now = self.lists[order.machine], self._view.now
        if order.began is not None:
            order.ended = now
            order.setup += own.tally.time_in("setup", now)
            order.processing += own.tally.time_in("busy", now)
        self.remove(order)
        own.keep(order)
        self.move(order, state)

    def follow(self, event: Event) -> None:
        """After the tally has taken the event in."""
        if event.kind in ev.LOSSES:
            for order in self.of_job(event.job):
                self.close(order, ABORTED)
        elif event.kind == ev.DISPATCHED:
            self._dispatched(event)
        elif event.kind == ev.RECALLED:
            self._recalled(event)
        elif event.kind == ev.FINISHED:
            order = self.lists[event.machine].open[event.job, self._view.jobs[event.job].step]
            order.failure = event.detail
            self.close(order, ENDED)
        elif event.machine:
            self._follow_work(self.lists[event.machine])
        for order in self._by_job.get(event.job, ()):  # its place in its list depends on where its job is
            self.lists[order.machine].last_change.mark()

    def _step_of(self, event: Event) -> int:
        return int(event.detail.step or self._view.jobs[event.job].job.visits(event.stage)[0] + 1)

    def _dispatched(self, event: Event) -> None:
        """This ends any order for the same step on another machine."""
        job, step = self._view.jobs[event.job], self._step_of(event)
        for other in self.of_job(event.job):
            if other.step == step and other.machine != event.machine:
                self.close(other, ABORTED)
        if (order := self.lists[event.machine].open.get((event.job, step))) is None:
            self.add(order := JobOrder(event.job, job.own, step, event.machine))
        order.dispatched, order.repeats = True, job.repeats.get(step - 1, 0)
        if order.state != QUEUED:
            self.move(order, QUEUED)

    def _recalled(self, event: Event) -> None:
        order = self.lists[event.machine].open.get((event.job, self._step_of(event)))
        if order and order.dispatched:  # else a method of job control has recalled it, and seen to the order
            self.close(order, ABORTED)

    def _follow_work(self, own: OrderList) -> None:
        machine, now = own.machine, self._view.now
        state = RUNNING if machine.available and not machine.without_person else INTERRUPTED
        for order in [own.open[job.job.id, job.step] for job in machine.jobs if job.working]:
            if order.began is None:  # the machine's totals at its end will be added
                order.began = now
                order.setup, order.processing = -own.tally.time_in("setup", now), -own.tally.time_in("busy", now)
            if order.state != state:
                self.move(order, state)
