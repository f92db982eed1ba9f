"""Step 4: what machines take up now, and within the frozen time. `lookahead.py` tries such choices out first."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, Protocol

from shopsim.control.commitments import Key, Load
from shopsim.control.deadlock import DeadlockGuard, can_stay
from shopsim.control.rolling.near_part import take_near_part, take_near_routes
from shopsim.control.rolling.tentative import Slot, TentativePlan
from shopsim.control.rules import batching
from shopsim.control.rules.rule import Rule
from shopsim.domain.commands import Dispatch
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView


class Choice(NamedTuple):
    """All of it has been taken out of the plan."""

    starts: list[Dispatch]  # of idle machines
    near: list[Load]  # what is to be frozen behind them, in an order that agrees with every route
    next_at: int | None = None  # when the first work beyond that should be taken up
    overruled: bool = False  # the starts depart from the plan, which is then out of date


class Chooser(Protocol):
    def choose(self, view: ShopView, plan: TentativePlan | None, until: int, recalled: Collection[Key]) -> Choice:
        """`plan` is None while none is in force. The view still shows `recalled` as dispatched."""
        ...


class WholeRoutes:
    """For no-wait flow, where jobs begin only with their whole route frozen."""

    def choose(self, view: ShopView, plan: TentativePlan | None, until: int, recalled: Collection[Key]) -> Choice:
        return Choice([], take_near_routes(plan, until), plan.next_commit(until)) if plan else Choice([], [])


class ByPriority(Rule):
    """Late binding: the plan becomes priorities, and a job gets its machine only when one is idle.

    Frozen operations go first, in the order of freezing; then the others by their planned start.
    """

    def __init__(self, frozen: Collection[Key]) -> None:
        super().__init__()
        self.frozen = frozen
        self._ranks: dict[Key, int] = {}
        self._starts: Mapping[Key, int] = {}

    def choose(self, view: ShopView, plan: TentativePlan | None, until: int, recalled: Collection[Key]) -> Choice:
        starts = self.starts(view, plan, ())
        if plan is None:
            return Choice(starts, [])
        plan.take_out_starts(view, starts)
        return Choice(starts, take_near_part(view, plan, until, self.frozen, ()), plan.next_commit(until))

    def starts(self, view: ShopView, plan: TentativePlan | None, near: Iterable[Load]) -> list[Dispatch]:
        """`near` is about to be frozen."""
        self._starts = plan.starts if plan else self._starts
        order = dict.fromkeys([*self.frozen, *(key for load in near for key in load.keys)])
        self._ranks = {key: rank - len(order) for rank, key in enumerate(order)}
        return self.serve(view, view.centres)

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        key = job.job.id, job.step
        return self._ranks.get(key) or self._starts.get(key, math.inf)


class ByPlan:
    """Each machine begins the next operation or batch that the plan has for it, once that is there.

    A crew serves whoever asks first. So work that needs a person also waits for its planned time, unless the plan has
    nothing else for that crew before it.
    """

    def __init__(self) -> None:
        self._way_out = ByPriority(())

    def choose(self, view: ShopView, plan: TentativePlan | None, until: int, recalled: Collection[Key]) -> Choice:
        if plan is None:
            return Choice([], [])
        starts, overruled = self._starts(view, plan), False
        if not starts and _is_jammed(view):
            # Buffer places went to other jobs than planned, and the planned order might now wait for ever.
            starts = self._way_out.starts(view, plan, ())
            overruled = bool(starts)
        plan.take_out_starts(view, starts)
        return Choice(starts, take_near_part(view, plan, until, (), recalled), plan.next_commit(until), overruled)

    def _starts(self, view: ShopView, plan: TentativePlan) -> list[Dispatch]:
        guard, starts = DeadlockGuard(view), list[Dispatch]()
        begun: set[JobView] = set()
        for machine in view.machines.values():
            slot = plan.next_on(machine)
            if slot and (machine.idle or (slot.job.holds is machine and can_stay(slot.job))):
                _, *mates = batch = plan.next_batch_on(machine)
                has_turn = not slot.crew or slot.taken <= view.now or _is_next_for_crew(view, plan, slot, begun)
                if has_turn and all(_is_there(view, own) for own in batch) and guard.admit(slot.job, machine):
                    jobs = batching.fill(slot.job, (own.job for own in mates), machine, view, guard)
                    starts += batching.dispatches(jobs, machine)
                    begun.update(jobs)
        return starts


def _is_next_for_crew(view: ShopView, plan: TentativePlan, slot: Slot, begun: Collection[JobView]) -> bool:
    """Frozen work has left the plan, and stands in the machines' queues with its planned time."""
    frozen_ahead = (
        view.shop.stage[job.job.operations[step].stage].crew == slot.crew and 0 < not_before <= slot.taken
        for machine in view.machines.values()
        for job, step, not_before, _ in machine.queue
    )
    return plan.next_for(slot.crew, begun) is slot and not any(frozen_ahead)


def _is_there(view: ShopView, slot: Slot) -> bool:
    return slot.step == slot.job.step and view.is_waiting(slot.job)


def _is_jammed(view: ShopView) -> bool:
    """Whether jobs block machines, while no work runs and no job is on its way to a buffer."""
    if not view.blocked or view.moving:
        return False
    return not any(job.has_begun and job.ready_at > view.now for job in view.jobs.values())
