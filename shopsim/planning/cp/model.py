"""Assembling the constraint model, solving it on CP-SAT, and reading the schedule back."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from shopsim.planning.arrays import NONE, Table, ints, table
from shopsim.planning.cp import extensions, paper
from shopsim.planning.cp.batches import batches
from shopsim.planning.cp.crews import crews
from shopsim.planning.cp.orders import lots_in_turn, order_costs
from shopsim.planning.cp.sequencing import Sequencing
from shopsim.planning.cp.variables import Activity, Tuning, Variables
from shopsim.planning.plan import TimingRow
from shopsim.planning.problem import Problem

AS_WRITTEN = Tuning()


class Answer(NamedTuple):
    """The model is a relaxation of the plant. So `timing` gives machines and orders, for the twin to time."""

    timing: Table | None
    cost: int | None
    bound: int
    infeasible: bool

    @property
    def proved(self) -> bool:
        """Whether the model has nothing better."""
        return self.cost is not None and self.bound >= self.cost


class Model:
    def __init__(self, problem: Problem, tuning: Tuning = AS_WRITTEN, excluded: Iterable[Table] = ()) -> None:
        """`excluded` holds timings whose sequences a sequenced model must not return."""
        horizon = problem.horizon() if tuning.latest is None else int(tuning.latest.max())
        self._v = v = Variables(problem, horizon, tuning)
        batches(v)
        paper.stage_capacity(v)
        (paper.end_at_start if problem.no_wait else paper.end_before_start)(v)
        paper.no_overlap(v, paper.alternative(v))
        if tuning.sequenced:
            sequencing = Sequencing(v)
            for timing in excluded:
                sequencing.exclude(timing)
        extensions.setups(v)
        extensions.buffers(v)
        extensions.calendars(v)
        extensions.assemblies(v)
        crews(v)
        if not all(activity.loose for activity in v.activities):
            extensions.keep_order(v)
        if tuning.lots_in_turn:
            lots_in_turn(v)
        cost = order_costs(v) + extensions.change_costs(v)
        if problem.weights.span:
            cost += problem.weights.span * paper.latest_end(v)
        v.cp.minimize(cost)
        if tuning.lower or tuning.upper is not None:
            v.cp.add_linear_constraint(cost, tuning.lower, cp_model.INT_MAX if tuning.upper is None else tuning.upper)
        if tuning.hint is not None:
            v.give_hint()
        self._solver = cp_model.CpSolver()
        self._solver.parameters.catch_sigint_signal = False

    @property
    def size(self) -> tuple[int, int]:
        """The numbers of CP-SAT variables and constraints; CP-SAT counts intervals among the latter."""
        return len(self._v.cp.proto.variables), len(self._v.cp.proto.constraints)

    @property
    def deterministic_time(self) -> float:
        """That the last solve took."""
        return float(self._solver.deterministic_time)

    def solve(
        self, found: Callable[[Answer], None] | None = None, hinted_cost: int | None = None, **parameters: Any
    ) -> Answer:
        """`parameters` are CP-SAT's. `found` hears of each better schedule, on the solver's thread.

        Reading a schedule back takes as long as a short solve. So at `hinted_cost`, the answer is the hint itself.
        """
        solver = self._solver
        for name, value in parameters.items():
            setattr(solver.parameters, name, value)
        status = solver.solve(self._v.cp, _Listener(lambda source: found(self._answer(source))) if found else None)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            if (hint := self._v.tuning.hint) is not None and round(solver.objective_value) == hinted_cost:
                return Answer(hint.copy(), hinted_cost, _whole(solver.best_objective_bound), False)
            return self._answer(solver)
        bound = _whole(solver.best_objective_bound) if status == cp_model.UNKNOWN else 0
        return Answer(None, None, bound, status == cp_model.INFEASIBLE)

    def stop(self) -> None:
        """End a solve from another thread."""
        self._solver.stop_search()

    def _answer(self, source: Any) -> Answer:
        v = self._v
        timing = table(TimingRow, (_timing_row(v, source, activity) for activity in v.activities))
        leaders = ints([_leader(source, activity).operation for activity in v.activities])
        timing["joins"], timing["taken"] = leaders != np.arange(len(leaders)), timing["taken"][leaders]
        # Times settle the order, except among operations of no length. There the rank does, or else the route.
        order = np.lexsort(
            (timing["joins"], leaders, timing["rank"][leaders], timing["left"][leaders], timing["taken"])
        )
        timing["rank"][order] = np.arange(len(order))
        _assign_machines(self._v.problem, timing)
        return Answer(timing, round(source.objective_value), _whole(source.best_objective_bound), False)


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, hear: Callable[[Any], None]) -> None:
        super().__init__()
        self._hear = hear

    def on_solution_callback(self) -> None:
        self._hear(self)


def _whole(bound: float) -> int:
    return math.ceil(bound - 1e-6) if math.isfinite(bound) else 0


def _leader(source: Any, activity: Activity) -> Activity:
    return next((leader for leader, joins in activity.leaders.items() if source.value(joins)), activity)


def _timing_row(v: Variables, source: Any, activity: Activity) -> TimingRow:
    """Without its option, its batch, and in a pooled stage its machine."""
    machine = next((machine for machine, chosen in activity.chosen.items() if source.value(chosen)), NONE)
    rank = activity.hint.rank if activity.rank is None else source.value(activity.rank)
    taken, start, end, left = map(source.value, (activity.taken, activity.start, activity.end, activity.left))
    if activity.attended_from is not None and not v.has_buffer(activity):  # a machine asks for its person at once
        taken = source.value(activity.attended_from)
    return TimingRow(NONE, machine, rank, taken, 0, 0, start, end, left, False)


def _assign_machines(problem: Problem, timing: Table) -> None:
    """Fill in the options. In a pooled stage, each operation takes the machine that is free first."""
    free, machine_of = problem.machines["free"].tolist(), problem.M["machine"].tolist()
    spans, rows = problem.P[["first_option", "end_option"]].tolist(), timing[["machine", "left"]].tolist()
    chosen = [NONE] * len(rows)
    for operation in timing["rank"].argsort().tolist():
        machine, left = rows[operation]
        options = [option for option in range(*spans[operation]) if machine in (NONE, machine_of[option])]
        chosen[operation] = min(options, key=lambda option: free[machine_of[option]])
        free[machine_of[chosen[operation]]] = left
    timing["option"], timing["machine"] = chosen, problem.M["machine"][chosen]
