"""The policy's picture of what may come, as the inputs of a roll-out.

It is drawn from the shop's distributions with the policy's own random stream, never from the plant's.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from shopsim.control.commitments import (
    Key,
    frozen_work,
    part_from_now,
    situation_of,
    terms_to_plan_for,
    with_steps_for_rework,
)
from shopsim.control.rolling.base_rule import LATER_WORK
from shopsim.control.rolling.typical_orders import typical_orders
from shopsim.control.rules.classic import Atcs
from shopsim.domain.distributions import Distribution, Floats, constant, lognormal_sigma
from shopsim.domain.job import Job
from shopsim.domain.shop import Objective, Shop
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NEVER, NONE, Ints, blank_table, ints, stream, table
from shopsim.planning.build import ProblemBuilder, with_more_jobs
from shopsim.planning.problem import Problem
from shopsim.planning.situation import Situation
from shopsim.planning.twin.by_rule import TwinRule
from shopsim.planning.twin.futures import FAILURES, PASSES, QUANTILES, Chances, Sampler
from shopsim.planning.twin.rollout import Costs, roll_out
from shopsim.planning.twin.state import Arrival, Cancellation, Luck, Twin, make_twin

_CLOSURES = 200  # of each calendar
_FINISH_COST = 0.06  # beside a tick of tardiness; it tells futures apart in which nothing is late
_GRID = (np.arange(QUANTILES) + 0.5) / QUANTILES


class Outlook(NamedTuple):
    """One moment of the shop, ready to be rolled out."""

    twin: Twin
    sampler: Sampler
    rule: TwinRule
    costs: Costs
    number: Mapping[JobView, int]  # of each job that takes part
    operations: int  # in one future, about

    def option(self, job: JobView, machine: MachineView) -> int:
        """The row of M that has a waiting job begin on a machine."""
        problem = self.twin.problem
        operation = problem.jobs["first"][self.number[job]] + (job.holds is not None)
        return int(problem.P["first_option"][operation]) + list(job.operation.times).index(machine.name)

    def roll_out(self, candidates: Ints, futures: int) -> Floats:
        """The cost of each candidate (columns) on each of so many new futures (rows)."""
        results = np.empty((futures, len(candidates)))
        roll_out(self.twin, self.sampler, self.rule, self.costs, candidates, results)
        return results


class _Terms(NamedTuple):
    """What the rule and the costs need to know of some jobs."""

    base: Floats
    mean_time: Floats
    work_after: Floats
    due: Ints
    allowance: Ints
    weight: Floats


class Forecast:
    def __init__(self, builder: ProblemBuilder, objective: Objective, rule: Atcs, unseen: int, seed: int) -> None:
        """Each future adds `unseen` orders, if the shop has random ones."""
        shop = builder.shop
        self._builder = builder
        self._objective = objective
        self._rule = rule
        self._random = stream(seed)
        self._chances = _chances(shop)
        self._sigma = np.array([lognormal_sigma(stage.noise_cv) for stage in shop.stages])
        setup_scales = [np.inf if objective == "makespan" else rule.setup_scale(stage) for stage in shop.stages]
        self._setup_scale = np.array(setup_scales, np.float64)
        self._typical: tuple[Problem, _Terms] | None = None
        self._unseen = self._unseen_operations = 0
        if shop.demand:
            jobs = typical_orders(shop, shop.demand, np.random.default_rng(seed))
            problem = builder.with_inspections(builder.build_for_twin(jobs, Situation(), closures=0), jobs)
            self._typical = problem, self._terms(problem, jobs, jobs, [NEVER] * len(problem.P))
            self._unseen, self._unseen_operations = unseen, unseen * len(problem.P) // len(jobs)

    def outlook(self, view: ShopView, jobs: Sequence[JobView], planned: Mapping[Key, int]) -> Outlook:
        """`jobs` must include all that hold a machine or have frozen work. `planned` has the plan's starts."""
        parts = [part_from_now(view, job) for job in jobs]
        if inspected := any(operation.inspection for job in jobs for operation in job.job.operations):
            parts = [with_steps_for_rework(part) for part in parts]
        situation = situation_of(view, parts, frozen_work(view))
        # Each future draws how long a repair takes, unless its end is known.
        situation.free = {name: own.down_until for name, own in view.shop.machine.items() if own.down_until > view.now}
        covered = [part.covered for part in parts]
        problem = self._builder.build_for_twin(covered, situation, _CLOSURES)
        problem = self._builder.with_inspections(problem, covered) if inspected else problem
        number = {job: index for index, job in enumerate(jobs)}
        charged = [terms_to_plan_for(view, job, number) for job in jobs] if view.assemblies_of else covered
        starts = (planned.get(key, NEVER) for part in parts for key in part.operations())
        terms = self._terms(problem, covered, charged, list(starts) if self._objective == "makespan" else ())
        operations = len(problem.P) + self._unseen_operations
        if self._typical:
            problem = with_more_jobs(problem, self._typical[0])
            terms = _Terms._make(map(np.concatenate, zip(terms, self._typical[1], strict=True)))
        down_for = [
            NONE if own.down_since is None or name in situation.free else view.now - own.down_since
            for name, own in view.machines.items()
        ]
        typical = np.arange(len(jobs), len(problem.jobs))
        sampler = Sampler(self._chances, len(jobs), typical, terms.due, ints(down_for), self._random)
        twin = make_twin(problem, _blank_luck(problem, len(jobs) + self._unseen))
        return Outlook(twin, sampler, self._twin_rule(terms), self._costs(terms), number, operations)

    def _terms(self, problem: Problem, jobs: Sequence[Job], charged: Sequence[Job], planned: Sequence[int]) -> _Terms:
        """The twin's form of `base_rule`. For the makespan it follows the plan instead.

        The rule goes by the due dates and weights of `jobs`, and the costs by those of `charged`.
        """
        P, M = problem.P, problem.M
        mean_time = np.add.reduceat(M["time"], P["first_option"]) / (P["end_option"] - P["first_option"])
        work_after = problem.sum_after(mean_time).round(6)  # equal routes must tie
        due, allowance, weight = np.zeros(len(jobs), np.int64), np.zeros(len(jobs), np.int64), np.zeros(len(jobs))
        if self._objective == "weighted-tardiness":
            due, urgency = _dues_and_weights(jobs)
            own_due, weight = (due, urgency) if charged is jobs else _dues_and_weights(charged)
            allowance = own_due - due
            base = np.log(np.maximum(M["time"], 0.5) / np.maximum(urgency, 1e-9)[P["job"][M["operation"]]])
        elif self._objective == "flow-time":
            base = np.log(np.maximum(M["time"] + LATER_WORK * work_after[M["operation"]], 0.5))
        else:
            base = np.array(planned, np.float64)[M["operation"]]
        return _Terms(base, mean_time, work_after, due, allowance, weight)

    def _twin_rule(self, terms: _Terms) -> TwinRule:
        numbers = map(float, (self._rule.k, self._rule.lead, self._rule.wait))
        return TwinRule(terms.base, terms.mean_time, terms.work_after, self._setup_scale, self._sigma, *numbers)

    def _costs(self, terms: _Terms) -> Costs:
        finish = 1.0 if self._objective == "flow-time" else _FINISH_COST
        return Costs(terms.weight, terms.allowance, finish, float(self._objective == "makespan"))


def _dues_and_weights(jobs: Sequence[Job]) -> tuple[Ints, Floats]:
    dues = ints([NEVER if job.due is None else job.due for job in jobs])
    return dues, np.array([job.weight for job in jobs], np.float64)


def _blank_luck(problem: Problem, jobs: int) -> Luck:
    outages, wear = (np.full((len(problem.machines), FAILURES, 2), NEVER) for _ in range(2))
    rest = np.zeros(len(problem.begun), np.int64)
    shape = len(problem.inspections), PASSES
    passes = np.zeros(shape, np.int64), np.ones(shape)
    return Luck(
        blank_table(Arrival, jobs), np.ones(len(problem.P)), rest, outages, wear, table(Cancellation, ()), *passes
    )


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
