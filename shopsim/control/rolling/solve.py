"""Step 3: solving a window, starting from the last plan, and counting what it took."""

from itertools import accumulate

import numpy as np

from shopsim.control.commitments import Key
from shopsim.control.rolling.allowance import Allowance
from shopsim.control.rolling.options import Settings
from shopsim.control.rolling.tentative import TentativePlan
from shopsim.control.rolling.window import Window
from shopsim.domain.clock import wall_time
from shopsim.journal.effort import Effort, PlannedOperation
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NONE, Floats, Ints, ints
from shopsim.planning.lots import with_lots_outside
from shopsim.planning.problem import Problem
from shopsim.planning.search.sketch import THRIFTY, Sketch
from shopsim.planning.window_solver import CpBudget, CpOutcome, solve_window, work_per_move

# A tick of the objective costs this much. Among plans that are on time, finishing early leaves room for what
# is not yet known, so beside tardiness a tick of any job's completion has a small cost too.
_TICK, _FINISH = 100, 5


_FEWEST_MOVES = 200
_MOST_MOVES = 50  # for each pair of operations; a small window has no use for more
_MOST_OPERATIONS = 500  # whose work one search may use up

_CP_SHARE = 0.07  # of the other work, for solves that improve nothing
_WORK_PER_DISPATCH = 2000  # for following the shop and preparing choices, which no step counts


class Solver:
    def __init__(self, view: ShopView, settings: Settings, effort: Effort) -> None:
        self._settings = settings
        self._effort = effort
        self._latest: dict[Key, PlannedOperation] = {}  # of every operation that is not finished
        self._search = Allowance(view, settings.work.search)
        self._announced, self._committed = 0, effort.committed  # operations, at the last solve
        self._cp_paid_at = 0.0  # the amount of other work that makes up for CP-SAT's last solve

    def follow(self, view: ShopView) -> None:
        self._search.follow(view)

    @property
    def can_afford_more(self) -> bool:
        """Whether CP-SAT can solve another window and still keep to its share of the work."""
        return self._other_work >= self._cp_paid_at

    @property
    def _other_work(self) -> float:
        return self._effort.work + _WORK_PER_DISPATCH * self._effort.committed

    def solve(self, view: ShopView, window: Window, previous: TentativePlan | None) -> TentativePlan | None:
        began, effort, settings = wall_time(), self._effort, self._settings
        problem, starts = self._with_costs(view, window), _carried_over(previous, window) if previous else []
        if window.lots_outside:
            problem = with_lots_outside(problem, window.lots_outside)
        per_move = work_per_move(problem)
        moves = self._moves(view, problem, per_move)
        outcome = solve_window(problem, starts, moves, self._cp_budget(), settings.seed, effort.replans)
        if outcome is None:
            return None
        in_vain = outcome.cp.work if outcome.cp and not outcome.cp.improved else 0
        self._cp_paid_at = self._other_work + in_vain / _CP_SHARE
        effort.work += moves * per_move
        plan = TentativePlan(view, window, outcome.plan.timing)
        self._latest = {key: operation for key, operation in self._latest.items() if _unfinished(view, *key)}
        for key, slot in plan.slots.items():
            effort.compare(self._latest.get(key), record := slot.as_record())
            self._latest[key] = record
        self._announced, self._committed = self._search.announced, effort.committed
        self._count(view, outcome.cp)
        effort.seconds += wall_time() - began
        return plan

    def _moves(self, view: ShopView, problem: Problem, per_move: float) -> int:
        """The more has happened since the last plan, the more of its allowance the search gets."""
        if self._settings.moves is not None:
            return self._settings.moves
        search = self._search
        news = search.announced - self._announced + self._effort.committed - self._committed
        work = min(search.share(view, news) / 2, _MOST_OPERATIONS * search.per_operation)
        moves = max(_FEWEST_MOVES, min(int(work / per_move), _MOST_MOVES * len(problem.P) ** 2))
        search.left -= moves * per_move
        return moves

    def _cp_budget(self) -> CpBudget:
        """Where windows are rare, each settles several operations, and may get a budget for each of them."""
        settings, operations = self._settings, self._effort.committed // max(1, self._effort.replans)
        return settings.cp._replace(time=settings.cp.time * max(1, min(operations, settings.most_cp_budgets)))

    def _count(self, view: ShopView, cp: CpOutcome | None) -> None:
        effort = self._effort
        effort.count(view.now, cp.gap if cp else None)
        if cp:
            effort.cp_solves += 1
            effort.cp_improved += cp.improved
            effort.cp_proved += cp.proved
            effort.fallbacks += cp.fell_back
            effort.cp_seconds += cp.seconds

    def _with_costs(self, view: ShopView, window: Window) -> Problem:
        problem, settings = window.problem, self._settings
        weights, jobs = problem.weights, problem.jobs.copy()
        if settings.objective == "weighted-tardiness":
            typical = jobs["weight"][jobs["weight"] > 0].mean() if jobs["weight"].any() else 1
            jobs["weight"] = (jobs["weight"] * (_TICK / typical)).round()
            if settings.safety:
                jobs["due"] -= (settings.safety * _remaining_flow_times(problem)).astype(np.int64)
            jobs["finish"] = _FINISH
        elif settings.stability:
            jobs["finish"] *= _TICK
            weights = weights._replace(span=_TICK * weights.span)
        if not settings.stability:
            return problem._replace(jobs=jobs, weights=weights)
        number = {name: index for index, name in enumerate(view.machines)}
        before = [self._latest.get(key) for part in window.parts for key in part.operations()]
        previous = ints([(own.start, number[own.machine]) if own else (0, NONE) for own in before])
        previous[problem.committed(), 1] = NONE
        shift = max(1, round(_TICK * settings.stability))
        move = 0 if settings.late_binding else round(shift * settings.mean_time / 2)
        return problem._replace(jobs=jobs, weights=weights._replace(shift=shift, move=move), previous=previous)


def _remaining_flow_times(problem: Problem) -> Floats:
    """By job. Little's law says that work takes as many times its own length as there are jobs to a machine."""
    work = problem.over_order(np.maximum, problem.least_work())
    return work.astype(np.float64) * (len(problem.jobs) / len(problem.machines))


def _carried_over(plan: TentativePlan, window: Window) -> list[Sketch]:
    """The plan as starts for a new window: by its times and by its order of jobs, without and with its machines."""
    problem, orders = window.problem, []
    if not problem.no_wait:
        orders.append(_by_planned_times(plan, window))
    if problem.blocking:
        ranks = {job: rank for rank, job in enumerate(plan.job_order)}
        orders.append(ints([ranks.get(part.job, len(ranks)) for part in window.parts])[problem.P["job"]])
    unpinned, pinned = np.full(len(problem.P), THRIFTY), _planned_options(plan, window)
    return [Sketch(order, pin) for order in orders for pin in (unpinned, pinned)]


def _by_planned_times(plan: TentativePlan, window: Window) -> Ints:
    """New jobs go by their arrival."""
    problem, keys = window.problem, list[int]()
    arrivals = (problem.jobs["release"][problem.P["job"]] + problem.sum_before(problem.shortest())).tolist()
    for part in window.parts:
        times = [plan.starts.get(key, arrivals[row]) for row, key in enumerate(part.operations(), len(keys))]
        keys += accumulate(times, max)
    return ints(keys)


def _planned_options(plan: TentativePlan, window: Window) -> Ints:
    pins, first_option = list[int](), window.problem.P["first_option"].tolist()
    for part in window.parts:
        for key, operation in zip(part.operations(), part.covered.operations, strict=True):
            slot, machines = plan.slots.get(key), list(operation.times)
            if slot and slot.machine.name in machines:
                pins.append(first_option[len(pins)] + machines.index(slot.machine.name))
            else:
                pins.append(THRIFTY)
    return ints(pins)


def _unfinished(view: ShopView, name: str, step: int) -> bool:
    job = view.jobs.get(name)
    return job is not None and step >= job.step - job.working
