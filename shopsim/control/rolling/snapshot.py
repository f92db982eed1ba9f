"""The picture of a new plan that a run keeps, for plans.jsonl and the report."""

from collections.abc import Collection, Iterable

from shopsim.control.commitments import Key, Projection, Promise, Queue, frozen_work
from shopsim.control.rolling.choose import Choice
from shopsim.control.rolling.tentative import TentativePlan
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
    tentative = [plan.slots[key].as_record() for key in still_open if key not in frozen]
    return Snapshot(view.now, list(frozen.values()), tentative)


def _as_record(view: ShopView, committed: Projection, key: Key, machine: str) -> PlannedOperation:
    name, step = key
    stage = view.jobs[name].job.operations[step].stage
    return PlannedOperation(name, stage, machine, committed.starts[key], committed.ends[key])
