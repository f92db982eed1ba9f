"""One replan: from the view to a window, to its solution, to a tentative plan, with the record of it all."""

import time
from collections import deque
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from shopsim.control.options import Settled
from shopsim.control.projection import project
from shopsim.control.tentative import Tentative
from shopsim.control.window import Window, WindowMaker
from shopsim.journal.effort import Effort, PlannedOperation, Snapshot
from shopsim.journal.states import JobView
from shopsim.journal.view import ShopView
from shopsim.planning.problem import Problem
from shopsim.planning.window_solver import solve_window

# A tick of the objective costs this much, and a tick of any job's completion 5: among plans that are on
# time, finishing early leaves room for what is not yet known.
_TICK = 100


class Replanner:
    def __init__(self, settings: Settled, stability: float, seed: int, effort: Effort) -> None:
        self._settings = settings
        self._stability = stability
        self._seed = seed
        self._effort = effort
        self._maker = WindowMaker(settings.objective, settings.window, settings.jobs)
        self._latest: dict[tuple[str, str], PlannedOperation] = {}  # of every operation that is not finished

    def plan(
        self,
        view: ShopView,
        previous: Tentative | None,
        recalled: Collection[tuple[str, str]],
        promised: Mapping[str, deque[tuple[JobView, int]]],
    ) -> Tentative | None:
        """`promised` holds, by machine, work that is frozen but not dispatched."""
        began, effort, settings = time.perf_counter(), self._effort, self._settings
        future = project(view, recalled, promised)
        for machine, free in future.free.items():
            future.free[machine] = max(free, view.now + settings.latency)
        if (window := self._maker.take(view, future)) is None:
            return None
        starts = previous.as_starts(window) if previous else []
        outcome = solve_window(self._weighted(view, window), starts, settings.budget, self._seed, effort.replans)
        plan = Tentative(view, window, outcome.plan.timing, future)
        self._latest = {key: op for key, op in self._latest.items() if _unfinished(view, *key)}
        for operation in plan.operations():
            effort.compare(self._latest.get(operation[:2]), operation)
            self._latest[operation[:2]] = operation
        effort.count(view.now, outcome.gap)
        effort.cp_solves += bool(settings.budget.cp_time or settings.budget.cp_seconds)
        effort.fallbacks += outcome.fell_back
        effort.seconds += time.perf_counter() - began
        return plan

    def record(self, view: ShopView, plan: Tentative, frozen: Iterable[tuple[str, str, str]]) -> None:
        """Keep a picture of a new plan. `frozen` has the job, stage and machine of work beyond the view's."""
        machines = {(job, stage): machine for job, stage, machine in frozen}
        for name, machine in view.machines.items():
            jobs = [*([machine.job] if machine.job and machine.job.working else []), *(e[0] for e in machine.queue)]
            machines.update({(job.job.id, machine.stage.name): name for job in jobs})
        tentative = [operation for operation in plan.operations() if operation[:2] not in machines]
        fixed = [self._latest[key]._replace(machine=name) for key, name in machines.items() if key in self._latest]
        self._effort.keep(Snapshot(view.now, fixed, tentative))

    def _weighted(self, view: ShopView, window: Window) -> Problem:
        problem = window.problem
        if self._settings.objective == "weighted-tardiness":
            weights = problem.tardy_weight
            typical = weights[weights > 0].mean() if weights.any() else 1
            problem = problem._replace(
                tardy_weight=(weights * (_TICK / typical)).round().astype(np.int64), finish_weight=5
            )
        elif self._stability:
            problem = problem._replace(
                finish_weight=_TICK * problem.finish_weight, span_weight=_TICK * problem.span_weight
            )
        if not self._stability:
            return problem
        machine_at = {name: index for index, name in enumerate(view.machines)}
        for j, job in enumerate(window.members):
            for k, stage in enumerate(view.shop.stage):
                if before := self._latest.get((job.job.id, stage)):
                    problem.planned_start[j, k], problem.planned_machine[j, k] = (
                        before.start,
                        machine_at[before.machine],
                    )
        shift = max(1, round(_TICK * self._stability))
        move = 0 if self._settings.late_binding else round(shift * self._settings.mean_time / 2)
        return problem._replace(shift_weight=shift, move_weight=move)


def _unfinished(view: ShopView, name: str, stage: str) -> bool:
    job = view.jobs.get(name)
    return job is not None and any(op.stage == stage for op in job.job.operations[job.step - job.working :])
