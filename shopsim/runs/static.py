"""A scenario as `solve` sees it: all orders known, with nominal times."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

from shopsim.domain.crossing import Crossing
from shopsim.domain.errors import InputError
from shopsim.domain.job import Job
from shopsim.domain.scenario import Outage, Scenario
from shopsim.domain.schedule import Attendance, Schedule
from shopsim.domain.shop import Objective, Shop
from shopsim.planning.arrays import Table
from shopsim.planning.build import ProblemBuilder, weight_scale
from shopsim.planning.plan import Plan, to_schedule
from shopsim.planning.problem import Problem
from shopsim.planning.situation import Begun, Situation
from shopsim.planning.twin.sequences import attendances_of
from shopsim.plant.orders import draw_orders

_SHARE_DIGITS = 3  # of a lot's weight; more would make the costs of a large book too large to be exact


@dataclass(frozen=True)
class Static:
    shop: Shop
    jobs: list[Job]
    late: dict[str, int]  # machines that come free after time 0
    running: frozenset[str] = frozenset()  # jobs

    def problem(self) -> Problem:
        jobs, objective = self._to_plan
        crossing = Crossing(self.shop)
        for job in jobs:
            crossing.add_route([operation._replace(inspection=None) for operation in job.operations])
        situation = Situation(
            free=self.late,
            mounted={name: machine.set_up_for for name, machine in self.shop.machine.items()},
            begun=self._begun(jobs),
            may_deadlock=crossing.found,
        )
        return ProblemBuilder(self.shop).build(jobs, objective, situation)

    def schedule(self, problem: Problem, timing: Table) -> Schedule:
        downtimes = {machine: [(0, free)] for machine, free in self.late.items()}
        crews, machines = self.shop.crews_at_work, list(self.shop.machine)
        rows = attendances_of(problem, timing).tolist() if crews else []
        attendances = [Attendance(crews[crew], machines[machine], start, end) for crew, machine, start, end in rows]
        return replace(to_schedule(self.shop, self.jobs, timing), downtimes=downtimes, attendances=attendances)

    def objective(self, cost: int) -> float:
        """A planner's cost in the scenario's unit. Where orders are split, the orders' own is at least that."""
        jobs, objective = self._to_plan if self._counts_lots else (self.jobs, self.shop.objective)
        if objective == "flow-time":
            cost -= sum(job.release for job in jobs)
        scale = weight_scale(jobs) if objective == "weighted-tardiness" else 1
        value = self.shop.scale.units(max(0, cost))
        return value if scale == 1 else round(value / scale, 12)

    def achieved(self, problem: Problem, plan: Plan) -> float:
        """The objective of a plan, in which a split order counts once, with its last lot."""
        if not self._counts_lots:
            return self.objective(plan.cost)
        ends: dict[str, int] = defaultdict(int)
        for job, end in zip(self.jobs, plan.timing["end"][problem.last_operations].tolist(), strict=True):
            ends[job.order] = max(ends[job.order], end)
        orders = {job.order: self._as_tardiness(job) for job in self.jobs}
        ticks = sum(job.weight * max(0, ends[name] - job.due) for name, job in orders.items() if job.due is not None)
        return round(ticks * self.shop.scale.resolution, 9)

    def _begun(self, jobs: list[Job]) -> list[Begun]:
        """In the order of their machines, which ask for a person at once if they can work."""
        timetables, begun = self.shop.timetables(), []
        running = {job.id: job.operations[0].times for job in jobs if job.id in self.running}
        for machine in self.shop.machine if running else ():
            can_work = machine not in self.late and (machine not in timetables or not timetables[machine].next_open(0))
            begun += [
                Begun(name, nominal=own[machine], asked=can_work) for name, own in running.items() if machine in own
            ]
        return begun

    def _rest_of(self, job: Job) -> Job:
        """Without its finished steps. If it is running in a batch, its step takes as long as the longest there."""
        first, *later = job.operations[job.steps_done :]
        if job.id in self.running:
            first = first._replace(times={machine: self._time_left[machine] for machine in first.times})
        return job._replace(operations=(first, *later))

    @cached_property
    def _time_left(self) -> dict[str, int]:
        """By machine on which work is running."""
        times = [job.operations[job.steps_done].times for job in self.jobs if job.id in self.running]
        return dict(sorted((pair for own in times for pair in own.items()), key=lambda pair: pair[1]))

    @cached_property
    def _counts_lots(self) -> bool:
        return self.shop.objective != "makespan" and any(job.lot_of for job in self.jobs)

    @cached_property
    def _to_plan(self) -> tuple[list[Job], Objective]:
        """The jobs without their finished steps.

        The planner knows no orders, so lots share their order's weight. It then minimises the mean over an
        order's lots, which is never more than what the last of them costs.
        """
        jobs = [self._rest_of(job) if job.steps_done or job.id in self.running else job for job in self.jobs]
        if not self._counts_lots:
            return jobs, self.shop.objective
        return [_with_its_share(self._as_tardiness(job)) for job in jobs], "weighted-tardiness"

    def _as_tardiness(self, job: Job) -> Job:
        """Flow time is the tardiness of a job that is due at its release."""
        return job._replace(due=job.release, weight=1) if self.shop.objective == "flow-time" else job


def _with_its_share(job: Job) -> Job:
    share = math.floor(round(job.weight / job.lots * 10**_SHARE_DIGITS, 6)) / 10**_SHARE_DIGITS
    return job._replace(weight=share) if job.lot_of else job


def static_shop(scenario: Scenario, seed: int, no_wait: bool) -> Static:
    shop = replace(scenario.shop, no_wait=True) if no_wait else scenario.shop
    if no_wait and (reason := scenario.reason_to_wait()):
        raise InputError(f"this shop cannot be solved as no-wait, as {reason}")
    late = {name: machine.down_until for name, machine in shop.machine.items() if machine.down_until}
    for _, machine, length in _outages_at_start(scenario):
        late[machine] = max(length, late.get(machine, 0))
    running = frozenset(job.id for job in scenario.jobs if job.running)
    if running and shop.no_wait:
        raise InputError(
            f'job "{min(running)}" is running already, and in a no-wait shop solve cannot plan around that; '
            "use shopsim run, or leave out the machine of its progress"
        )
    return Static(shop, [order.job for order in draw_orders(scenario, seed)], late, running)


def left_out(scenario: Scenario) -> list[str]:
    """Warnings of what the scenario has, but a static schedule cannot know."""
    warnings = []
    if count := len(scenario.script) - len(_outages_at_start(scenario)):
        warnings.append(f"a static schedule leaves out {count} of the scripted events")
    if scenario.has_inspections:
        warnings.append("a static schedule leaves out rework and scrap: every job passes every step")
    return warnings


def _outages_at_start(scenario: Scenario) -> list[Outage]:
    return [event for event in scenario.script if isinstance(event, Outage) and event.at == 0]
