"""The part of the latest plan that is not frozen yet, and how it becomes commands."""

from collections import deque
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from shopsim.control.projection import Projection
from shopsim.control.reservation import commit_time
from shopsim.control.window import Window
from shopsim.domain.commands import Dispatch
from shopsim.journal.effort import PlannedOperation
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.planning.problem import THRIFTY, Encoding, Timing


class Slot(NamedTuple):
    job: JobView
    stage: int
    machine: int
    rank: int
    taken: int
    start: int
    end: int
    commit: int  # when it must be frozen to stay on time


class Tentative:
    def __init__(self, view: ShopView, window: Window, timing: Timing, future: Projection) -> None:
        self.complete, self.seats = window.complete, len(window.members)
        self._machines = list(view.machines.values())
        self.slots: dict[tuple[str, str], Slot] = {}  # by job and stage, frozen ones too
        self._lanes: dict[MachineView, deque[Slot]] = {machine: deque() for machine in self._machines}
        machine, rank, taken, _, _, start, end, _ = (array.tolist() for array in timing)
        commits = [commit_time(window.problem, timing, j) for j in range(len(machine)) if view.shop.no_wait]
        for k, stage in enumerate(view.shop.stage):
            for j in timing.sequence(k).tolist():
                if machine[j][k] >= 0:
                    job, commit = window.members[j], commits[j] if commits else taken[j][k]
                    slot = Slot(job, k, machine[j][k], rank[j][k], taken[j][k], start[j][k], end[j][k], commit)
                    self.slots[job.job.id, stage] = slot
                    self._lanes[self._machines[slot.machine]].append(slot)
        self.starts = {key: slot.taken for key, slot in self.slots.items()}
        self.ends = future.ends | {key: slot.end for key, slot in self.slots.items()}
        self.repairs = [m.expected_up(view.now) for m in self._machines if m.down_since is not None]

    def operations(self) -> list[PlannedOperation]:
        return [
            PlannedOperation(job, stage, self._machines[slot.machine].name, slot.start, slot.end)
            for (job, stage), slot in self.slots.items()
        ]

    def next_commit(self) -> int | None:
        return min((slot.commit for lane in self._lanes.values() for slot in lane), default=None)

    def overdue(self, view: ShopView) -> int:
        """By how many ticks the plan has fallen behind, judging by the work that is next in line."""
        return max((view.now - lane[0].commit for lane in self._lanes.values() if lane), default=0)

    def has_work_for(self, machine: MachineView) -> bool:
        return bool(self._lanes[machine])

    def forget(self, job: str) -> None:
        for machine, lane in self._lanes.items():
            self._lanes[machine] = deque(slot for slot in lane if slot.job.job.id != job)

    def as_starts(self, window: Window) -> list[Encoding]:
        """The plan carried over to a new window, with and without its machines. New jobs go by arrival."""
        problem = window.problem
        times = problem.shortest()
        keys = problem.release[:, None] + times.cumsum(axis=1) - times
        pin = np.full((problem.stages, problem.jobs), THRIFTY)
        ranks = np.full(problem.jobs, problem.jobs + len(self.slots))
        index = {job: j for j, job in enumerate(window.members)}
        for slot in self.slots.values():
            if (j := index.get(slot.job)) is not None:
                keys[j, slot.stage], pin[slot.stage, j], ranks[j] = slot.taken, slot.machine, slot.rank
        order = np.argsort(ranks[None] if problem.blocking else keys.T, axis=1, kind="stable")
        return [Encoding(order, np.full_like(pin, THRIFTY)), Encoding(order, pin)]

    def next_steps(self, view: ShopView) -> list[Dispatch]:
        """For each idle machine, the first of its work if that can begin now."""
        commands = []
        for machine, lane in self._lanes.items():
            if lane and machine.idle:
                stage = machine.stage.name
                if not _can_begin(view, lane[0].job, stage):
                    self._let_blocker_pass(view, lane, stage)
                if _can_begin(view, lane[0].job, stage):
                    commands.append(Dispatch(lane[0].job.job.id, stage, machine.name))
        return commands

    def remove(self, commands: Iterable[Dispatch]) -> None:
        """Take dispatched operations out of the plan, wherever it had them."""
        for command in commands:
            if (slot := self.slots.get(command[:2])) and slot in (lane := self._lanes[self._machines[slot.machine]]):
                lane.remove(slot)

    def freeze(
        self, view: ShopView, until: int, frozen: Iterable[tuple[str, str]], recalled: Collection[tuple[str, str]]
    ) -> list[Dispatch]:
        """Take out, in each machine's order, what is planned by `until`. The view does not show `frozen` yet."""
        commands, sent = [], set(frozen)
        for machine, lane in self._lanes.items():
            stage = machine.stage.name
            while lane and machine.down_since is None and lane[0].commit <= until:
                if not _may_queue(view, lane[0].job, stage, sent, recalled):
                    break
                commands.append(Dispatch(lane.popleft().job.job.id, stage, machine.name))
                sent.add(commands[-1][:2])
        return commands

    def _let_blocker_pass(self, view: ShopView, lane: deque[Slot], stage: str) -> None:
        """A plan does not see that frozen work is stuck behind a blocked job, and might wait for it for ever."""
        for slot in lane:
            if slot.job.holds and slot.job.holds.queue and _can_begin(view, slot.job, stage):
                lane.remove(slot)
                lane.appendleft(slot)
                return

    def freeze_routes(self, until: int) -> list[Dispatch]:
        """Whole routes, and with them every job that is ahead of them on some machine."""
        routes: dict[JobView, list[Slot]] = {}
        for slot in sorted((slot for lane in self._lanes.values() for slot in lane), key=lambda s: (s.rank, s.stage)):
            routes.setdefault(slot.job, []).append(slot)
        needed: set[int] = set()
        chosen = []
        for route in reversed(routes.values()):
            if route[0].commit <= until or any(slot.machine in needed for slot in route):
                needed.update(slot.machine for slot in route)
                chosen.append(route)
        commands = []
        for route in reversed(chosen):
            for slot in () if any(map(self._waits_for_repair, route)) else route:
                machine = self._machines[slot.machine]
                self._lanes[machine].popleft()
                not_before = slot.start if slot is route[0] else 0
                commands.append(Dispatch(slot.job.job.id, machine.stage.name, machine.name, not_before))
        return commands

    def _waits_for_repair(self, slot: Slot) -> bool:
        machine = self._machines[slot.machine]
        return machine.down_since is not None or self._lanes[machine][0] is not slot


def _can_begin(view: ShopView, job: JobView, stage: str) -> bool:
    return job.job.id in view.waiting[stage]


def _may_queue(
    view: ShopView, job: JobView, stage: str, sent: set[tuple[str, str]], recalled: Collection[tuple[str, str]]
) -> bool:
    """An operation is frozen only after the one before it.

    In front of a finite buffer that one must have begun. Then a machine only ever waits for jobs that
    nothing can keep from it, and frozen sequences cannot deadlock.
    """
    stages = [operation.stage for operation in job.remaining]
    if stages[0] == stage:
        return True
    before = stages[stages.index(stage) - 1]
    frozen = (job.job.id, before) in sent or (before in job.booked and (job.job.id, before) not in recalled)
    return frozen and all(view.shop.places(name) is None for name in view.shop.stage)
