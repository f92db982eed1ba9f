"""The picture of a new plan that a run keeps, for plans.jsonl and the report."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from shopsim.control.commitments import Key, Projection, Promise, Queue, frozen_work
from shopsim.control.rolling.choose import Choice
from shopsim.control.rolling.tentative import Slot, TentativePlan
from shopsim.journal.effort import PlannedOperation, Snapshot
from shopsim.journal.view import ShopView


def frozen_after(view: ShopView, recalled: Collection[Key], promised: Iterable[Promise], choice: Choice) -> Queue:
    """All frozen work once a choice is carried out. What begins now goes first, on the machine that it got."""
    added: dict[Key, Promise] = {}
    for start in choice.starts:
        key = start.job, view.jobs[start.job].step
        added[key] = Promise(key, start.machine, batch=start.machine)
    near = (promise for load in choice.near for promise in load.promises(load.not_before))
    for promise in (*promised, *near):
        added.setdefault(promise.key, promise)
    return frozen_work(view, recalled, added.values())


def snapshot_of(view: ShopView, committed: Projection, plan: TentativePlan) -> Snapshot:
    """Committed work has the twin's times, not the plan's: some of it was in no plan, or was chosen against one.

    Between finite buffers a frozen order may jam, and will then have to yield. That part of it stays tentative.
    """
    at_work = (job for machine in view.machines.values() for job in machine.jobs if job.working)
    machines = {(job.job.id, job.step - 1): job.holds.name for job in at_work if job.holds}
    machines |= committed.queue.machines
    frozen = {key: _as_record(view, committed, key, machines[key]) for key in committed.ends if key in machines}
    still_open = (key for key in plan.slots if key in plan.open or key in machines)
    tentative = _behind(view, committed, (plan.slots[key] for key in still_open if key not in frozen))
    return Snapshot(view.now, list(frozen.values()), list(tentative))


def _behind(view: ShopView, committed: Projection, slots: Iterable[Slot]) -> Iterator[PlannedOperation]:
    """The slots keep their machines and their order. They move later only where committed work now is in their way."""
    free, mounted, ends = dict(committed.free), dict(committed.mounted), dict(committed.ends)
    for _, group in groupby(slots, attrgetter("batch")):
        first, *_ = batch = list(group)
        machine, family = first.machine.name, first.job.job.family(first.step)
        start, end = first.start, first.end
        if (earliest := max(free[machine], *(_arrival(view, slot, ends) for slot in batch))) > first.taken:
            start, end = _times_from(view, earliest, batch, mounted[machine])
        free[machine], mounted[machine] = end, family
        for slot in batch:
            ends[slot.key] = end
            yield PlannedOperation(slot.job.job.id, slot.stage, machine, start, end)


def _arrival(view: ShopView, slot: Slot, ends: dict[Key, int]) -> int:
    """From its step before, or from its parts; 0 if those are done."""
    job = slot.job.job
    if (end := ends.get((job.id, slot.step - 1))) is not None:
        return end + view.shop.stage[slot.stage].transport.get(job.operations[slot.step - 1].stage, 0)
    parts = (view.jobs[name].job for name in job.after if name in view.jobs)
    return max((ends.get((part.id, len(part.operations) - 1), 0) for part in parts), default=0)


def _times_from(view: ShopView, taken: int, batch: Sequence[Slot], mounted: str | None) -> tuple[int, int]:
    """The start and end of the processing."""
    first = batch[0]
    setup = view.shop.stage[first.stage].setup_time(mounted, first.job.job.family(first.step))
    work = max(slot.job.job.operations[slot.step].times[slot.machine.name] for slot in batch)
    if timetable := view.timetables.get(first.machine.name):
        start = timetable.next_open(timetable.finish(taken, setup))
        return start, timetable.finish(start, work)
    return taken + setup, taken + setup + work


def _as_record(view: ShopView, committed: Projection, key: Key, machine: str) -> PlannedOperation:
    name, step = key
    stage = view.jobs[name].job.operations[step].stage
    return PlannedOperation(name, stage, machine, committed.starts[key], committed.ends[key])
