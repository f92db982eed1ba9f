"""Assembling the constraint model, solving it on CP-SAT, and reading the schedule back."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from shopsim.planning import cp_extensions, cp_paper
from shopsim.planning.cp_variables import Tuning, Variables
from shopsim.planning.problem import Problem, Timing, blank_timing
from shopsim.planning.translate import horizon
from shopsim.planning.tuples import build_tuple_sets

AS_WRITTEN = Tuning()


class Answer(NamedTuple):
    """With calendars the model is a relaxation: `timing` then gives machines and orders, not true times."""

    timing: Timing | None
    cost: int | None
    bound: int
    infeasible: bool


class Model:
    def __init__(self, problem: Problem, tuning: Tuning = AS_WRITTEN) -> None:
        limit = horizon(problem) if tuning.latest is None else int(tuning.latest.max())
        self._v = v = Variables(problem, build_tuple_sets(problem), limit, tuning)
        cp_paper.stage_capacity(v)
        (cp_paper.end_at_start if problem.no_wait else cp_paper.end_before_start)(v)
        cp_paper.no_overlap(v, cp_paper.alternative(v))
        cp_extensions.setups(v)
        if problem.blocking and not problem.no_wait:
            cp_extensions.buffers(v)
        if len(problem.closed):
            cp_extensions.calendars(v)
        if tuning.loose is not None:
            cp_extensions.keep_order(v)
        cost = cp_extensions.job_costs(v)
        if problem.span_weight:
            cost += problem.span_weight * cp_paper.latest_end(v)
        if problem.shift_weight or problem.move_weight:
            cost += cp_extensions.change_costs(v)
        v.cp.minimize(cost)
        if tuning.lower or tuning.upper is not None:
            v.cp.add_linear_constraint(cost, tuning.lower, cp_model.INT_MAX if tuning.upper is None else tuning.upper)
        if tuning.hint:
            v.give_hint()
        self._solver = cp_model.CpSolver()
        self._solver.parameters.catch_sigint_signal = False

    @property
    def size(self) -> tuple[int, int]:
        """The numbers of CP-SAT variables and constraints; CP-SAT counts intervals among the latter."""
        return len(self._v.cp.proto.variables), len(self._v.cp.proto.constraints)

    def solve(self, found: Callable[[Answer], None] | None = None, **parameters: Any) -> Answer:
        """`parameters` are CP-SAT's. `found` hears of each better schedule, on the solver's thread."""
        solver = self._solver
        for name, value in parameters.items():
            if isinstance(value, list):
                getattr(solver.parameters, name).extend(value)
            else:
                setattr(solver.parameters, name, value)
        status = solver.solve(self._v.cp, _Listener(lambda source: found(self._answer(source))) if found else None)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return self._answer(solver)
        bound = _whole(solver.best_objective_bound) if status == cp_model.UNKNOWN else 0
        return Answer(None, None, bound, status == cp_model.INFEASIBLE)

    def stop(self) -> None:
        """End a solve from another thread."""
        self._solver.stop_search()

    def _answer(self, source: Any) -> Answer:
        v, problem = self._v, self._v.problem
        timing = blank_timing(problem)
        for activity in v.activities:
            at = activity.at
            timing.taken[at], timing.start[at] = source.value(activity.taken), source.value(activity.start)
            timing.end[at], timing.left[at] = source.value(activity.end), source.value(activity.left)
            timing.machine[at] = next((m for m, chosen in activity.chosen.items() if source.value(chosen)), -1)
        timing.rank[:] = v.known.rank
        _complete(problem, timing)
        return Answer(timing, round(source.objective_value), _whole(source.best_objective_bound), False)


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, hear: Callable[[Any], None]) -> None:
        super().__init__()
        self._hear = hear

    def on_solution_callback(self) -> None:
        self._hear(self)


def _whole(bound: float) -> int:
    return math.ceil(bound - 1e-6) if math.isfinite(bound) else 0


def _complete(problem: Problem, timing: Timing) -> None:
    """Assign the machines of pooled stages, and place each setup right before it is needed."""
    free, mounted = problem.free.tolist(), problem.mounted.tolist()
    for stage in range(problem.stages):
        for job in timing.sequence(stage).tolist():
            at = job, stage
            if not problem.visits[at]:
                continue
            if timing.machine[at] < 0:
                timing.machine[at] = min(problem.machines(stage), key=free.__getitem__)
            machine = int(timing.machine[at])
            timing.setup_start[at] = timing.setup_end[at] = (timing.taken if problem.no_wait else timing.start)[at]
            if problem.setup.size and mounted[machine] >= 0:
                timing.setup_start[at] -= problem.setup[stage, mounted[machine], problem.product[job]]
            free[machine], mounted[machine] = timing.left[at], problem.product[job]
