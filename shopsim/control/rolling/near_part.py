"""Taking out of a plan what must be frozen by some time. Times are ticks."""

from collections.abc import Collection
from itertools import groupby

from shopsim.control.commitments import Key, Load, frozen_work
from shopsim.control.freeze import may_be_frozen
from shopsim.control.rolling.tentative import Slot, TentativePlan, as_load
from shopsim.journal.states import MachineView
from shopsim.journal.view import ShopView


def take_near_part(
    view: ShopView, plan: TentativePlan, until: int, promised: Collection[Key], recalled: Collection[Key]
) -> list[Load]:
    """Each machine's work that is planned by `until`, as far as it may be queued. Work for a crew keeps its time."""
    if until <= view.now or not plan.open:
        return []
    frozen = {*frozen_work(view, recalled).keys, *promised, *plan.taken_out}
    halted: set[MachineView] = set()
    loads = []
    for _, slots in groupby(list(plan.open.values()), lambda slot: slot.batch):
        batch = list(slots)
        machine = batch[0].machine
        if batch[0].commit > until:
            break
        in_turn = all(may_be_frozen(view, slot.job, slot.step, frozen) for slot in batch)
        if machine in halted or machine.down_since is not None or not in_turn:
            halted.add(machine)
        else:
            loads.append(as_load(batch, batch[0].taken if batch[0].crew else 0))
            plan.take_out(loads[-1])
            frozen.update(loads[-1].keys)
    return loads


def take_near_routes(plan: TentativePlan, until: int) -> list[Load]:
    """For no-wait flow: whole routes, and with them every job that is ahead of them on some machine."""
    routes = [list(route) for _, route in groupby(plan.open.values(), lambda slot: slot.job)]
    needed: set[MachineView] = set()
    due = []
    for route in reversed(routes):
        if route[0].commit <= until or any(slot.machine in needed for slot in route):
            needed.update(slot.machine for slot in route)
            due.append(route)
    loads = []
    for route in reversed(due):
        if not route[0].job.parts and not any(_waits_for_repair(plan, slot) for slot in route):
            for slot in route:
                loads.append(as_load([slot], slot.start if slot is route[0] else 0))
                plan.take_out(loads[-1])
    return loads


def _waits_for_repair(plan: TentativePlan, slot: Slot) -> bool:
    """Its machine is down, or a job that is ahead of it there could not be frozen."""
    ahead = plan.next_on(slot.machine)
    return slot.machine.down_since is not None or (ahead is not None and ahead.job is not slot.job)
