"""Freezing the order alone: the plan becomes priorities, and a machine is chosen only when one is idle."""

import math
from collections import deque
from collections.abc import Mapping

from shopsim.control.rules.rule import Rule
from shopsim.domain.commands import Dispatch
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView


class LateBinding(Rule):
    """Frozen operations go first, in the order of freezing; then the others by their planned start."""

    def __init__(self) -> None:
        super().__init__()
        self.frozen: dict[tuple[str, str], str] = {}  # job and stage: the machine that plans assume for it
        self.starts: Mapping[tuple[str, str], float] = {}
        self._ranks: dict[tuple[str, str], int] = {}

    def refresh(self, view: ShopView) -> None:
        """Forget what has been dispatched or cancelled, and the work that plans assume on a machine that is down."""
        kept: dict[tuple[str, str], str] = {}
        lost: set[str] = set()
        for (name, stage), machine in self.frozen.items():
            job = view.jobs.get(name)
            if job and stage not in job.booked and any(operation.stage == stage for operation in job.remaining):
                if view.machines[machine].down_since is not None:
                    lost.add(name)
                if name not in lost:
                    kept[name, stage] = machine
        self.frozen = kept

    def queues(self, view: ShopView) -> dict[str, deque[tuple[JobView, int]]]:
        """The frozen operations as if they were dispatched, for planning around them."""
        queues: dict[str, deque[tuple[JobView, int]]] = {}
        for (name, _), machine in self.frozen.items():
            queues.setdefault(machine, deque()).append((view.jobs[name], 0))
        return queues

    def dispatch(self, view: ShopView) -> list[Dispatch]:
        self._ranks = {key: rank - len(self.frozen) for rank, key in enumerate(self.frozen)}
        return self.serve(view, view.centres)

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        key = job.job.id, machine.stage.name
        return self._ranks.get(key) or self.starts.get(key, math.inf)
