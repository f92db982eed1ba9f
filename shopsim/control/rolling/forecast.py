"""The policy's picture of what may come, as the inputs of a roll-out.

It is drawn from the shop's distributions with the policy's own random stream, never from the plant's.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shopsim.control.commitments import Queue, part_from_now, situation_of, terms_to_plan_for, with_steps_for_rework
from shopsim.control.rolling.lots_outside import lots_outside, rest_outside
from shopsim.control.rolling.outlook import Outlook
from shopsim.control.rolling.typical_orders import typical_orders
from shopsim.control.rules.classic import mean_setup
from shopsim.domain.distributions import Distribution, Floats, constant
from shopsim.domain.job import Job
from shopsim.domain.shop import Objective, Shop
from shopsim.journal.states import JobView
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NEVER, NONE, Ints, Table, blank_table, ints, stacked, stream
from shopsim.planning.build import ProblemBuilder, with_more_jobs
from shopsim.planning.problem import Problem
from shopsim.planning.situation import Situation
from shopsim.planning.twin.futures import QUANTILES, Chances, Sampler
from shopsim.planning.twin.order_work import Lots, lots_of
from shopsim.planning.twin.priority import OperationTerms, RuleWeights, TwinRule
from shopsim.planning.twin.rollout import Costs

_CLOSURES = 200  # of each calendar
_FINISH_COST = 0.06  # beside a tick of tardiness; it tells futures apart in which nothing is late
_MARGIN = 1.5  # mean operations; see `Costs.margin`
_GRID = (np.arange(QUANTILES) + 0.5) / QUANTILES


class _Terms(NamedTuple):
    """What the rule and the costs need to know of some jobs."""

    base: Floats
    operations: Table
    due: Ints
    allowance: Ints
    weight: Floats

    def followed_by(self, more: "_Terms") -> "_Terms":
        return _Terms._make(map(stacked, self, more))


class Forecast:
    def __init__(self, builder: ProblemBuilder, objective: Objective, mean_time: float, seed: int) -> None:
        """`mean_time` is that of an operation."""
        shop = builder.shop
        self._builder = builder
        self._objective = objective
        self._mean_time = max(1.0, mean_time)
        self._random = stream(seed)
        self._chances = _chances(shop)
        self._sigma = np.zeros(len(shop.stages))  # expecting overruns takes more time than it is worth
        self._mean_setup = np.array([mean_setup(stage) for stage in shop.stages], np.float64)
        self._hours: Floats | None = None
        self._typical: tuple[Problem, _Terms] | None = None
        if shop.demand:
            jobs = typical_orders(shop, shop.demand, np.random.default_rng(seed))
            problem = builder.with_inspections(builder.build_for_twin(jobs, Situation(), closures=0), jobs)
            self._typical = problem, self._terms(problem, jobs, jobs)

    def outlook(self, view: ShopView, jobs: Sequence[JobView], frozen: Queue) -> Outlook:
        """`jobs` must include all that hold a machine or have frozen work."""
        parts = [part_from_now(view, job) for job in jobs]
        if inspected := any(operation.inspection for job in jobs for operation in job.job.operations):
            parts = [with_steps_for_rework(part) for part in parts]
        situation = situation_of(view, parts, frozen)
        # Each future draws how long a repair takes, unless its end is known.
        situation.free = {name: own.down_until for name, own in view.shop.machine.items() if own.down_until > view.now}
        down_for = [
            NONE if own.down_since is None or name in situation.free else view.now - own.down_since
            for name, own in view.machines.items()
        ]
        covered = [part.covered for part in parts]
        problem = self._builder.build_for_twin(covered, situation, _CLOSURES)
        problem = self._builder.with_inspections(problem, covered) if inspected else problem
        taking_part = set(jobs)
        charged = [terms_to_plan_for(view, job, taking_part) for job in jobs] if view.assemblies_of else covered
        terms = self._terms(problem, covered, charged)
        if self._typical:
            problem, terms = with_more_jobs(problem, self._typical[0]), terms.followed_by(self._typical[1])
        typical = np.arange(len(jobs), len(problem.jobs))
        sampler = Sampler(True, self._chances, len(jobs), typical, terms.due, ints(down_for), self._random)
        rule, costs = self._rule(view, terms), self._costs(terms)
        if self._objective != "makespan" and any(job.split for job in jobs):
            rule, costs = rule._replace(lots=_lots(problem, jobs)), _with_lots_outside(costs, jobs)
        return Outlook(view, parts, problem, sampler, rule, costs)

    def _terms(self, problem: Problem, jobs: Sequence[Job], charged: Sequence[Job]) -> _Terms:
        """The rule goes by the due dates and weights of `jobs`, and the costs by those of `charged`."""
        P, M = problem.P, problem.M
        due, allowance = np.zeros(len(jobs), np.int64), np.zeros(len(jobs), np.int64)
        urgency, weight = np.ones(len(jobs)), np.zeros(len(jobs))
        if self._objective == "weighted-tardiness":
            due, urgency = _dues_and_weights(jobs)
            own_due, weight = (due, urgency) if charged is jobs else _dues_and_weights(charged)
            allowance = own_due - due
        urgency = np.maximum(urgency, 1e-9)[P["job"]]
        own = blank_table(OperationTerms, len(P))
        own["mean_time"] = np.add.reduceat(M["time"], P["first_option"]) / (P["end_option"] - P["first_option"])
        stages = problem.stages[P["stage"]]
        own["centre"], own["load"] = stages["centre"], own["mean_time"] / stages["batch"]
        own["work_after"] = problem.sum_after(own["mean_time"]).round(6)  # equal routes must tie
        own["log_time"] = np.log(np.maximum(own["mean_time"], 0.5) / self._mean_time)
        own["log_work_after"] = np.log1p(own["work_after"] / self._mean_time)
        own["log_weight"], own["planned_at"], own["planned_option"] = np.log(urgency), NEVER, NONE
        return _Terms(np.log(np.maximum(M["time"], 0.5) / urgency[M["operation"]]), own, due, allowance, weight)

    def _rule(self, view: ShopView, terms: _Terms) -> TwinRule:
        """Its weights are left to each roll-out."""
        if self._hours is None or (len(self._hours) and view.now >= self._hours[1, 0]):
            self._hours = _working_hours(view)
        weights, hours = blank_table(RuleWeights, 0), self._hours
        return TwinRule(weights, terms.base, terms.operations, self._mean_time, self._mean_setup, self._sigma, hours)

    def _costs(self, terms: _Terms) -> Costs:
        finish = 1.0 if self._objective == "flow-time" else _FINISH_COST
        span = float(self._objective == "makespan")
        return Costs(terms.weight, terms.allowance, np.ones(len(terms.weight)), finish, span, _MARGIN * self._mean_time)


def _lots(problem: Problem, jobs: Sequence[JobView]) -> Lots:
    """`jobs` are the problem's first."""
    lots, outside = lots_of(problem), rest_outside(jobs)
    rests = ints([outside[job.split] if job.split else (0, 0) for job in jobs])
    lots.sums["work_outside"][: len(jobs)], lots.sums["pace_outside"][: len(jobs)] = rests.T
    return lots


def _with_lots_outside(costs: Costs, jobs: Sequence[JobView]) -> Costs:
    """As `planning.lots.with_lots_outside`. All lots with committed work take part in a roll-out."""
    if not (outside := lots_outside(jobs, {})):
        return costs
    allowance, share = costs.allowance.copy(), costs.share.copy()
    allowance[: len(jobs)] -= outside.hold_up
    share[: len(jobs)] = outside.share
    return costs._replace(allowance=allowance, share=share)


def _dues_and_weights(jobs: Sequence[Job]) -> tuple[Ints, Floats]:
    dues = ints([NEVER if job.due is None else job.due for job in jobs])
    return dues, np.array([job.weight for job in jobs], np.float64)


def _working_hours(view: ShopView) -> Floats:
    """As `TwinRule.hours`. Beyond the last closure that is listed, all time counts."""
    clock, now = view.working_clock, view.now
    if not (ticks := clock.turning_points(now, _CLOSURES // 2)):
        return np.zeros((0, 2))
    points = [(tick, clock.between(now, tick)) for tick in (now, *dict.fromkeys(ticks))]
    return np.array([*points, (points[-1][0] + 1, points[-1][1] + 1)], np.float64)


def _chances(shop: Shop) -> Chances:
    def ticks(distribution: Distribution) -> Ints:
        return np.maximum(1, distribution.quantile(_GRID) / shop.scale.resolution + 0.5).astype(np.int64)

    noise = [Distribution("lognormal", (1, own.noise_cv)) if own.noise_cv else constant(1) for own in shop.stages]
    failing = [machine.breakdowns for machine in shop.machine.values()]
    return Chances(
        noise=np.array([distribution.quantile(_GRID) for distribution in noise]),
        uptime=np.array([ticks(own.between) if own else np.full(QUANTILES, NEVER) for own in failing]),
        repair=np.array([ticks(own.repair if own else constant(shop.scale.hour)) for own in failing]),
        wears=np.array([own is not None and own.clock == "busy" for own in failing]),
        notice=shop.demand.notice if shop.demand else 0,
    )
