"""A scenario as `solve` sees it: all orders known, with nominal times."""

from dataclasses import dataclass, replace
from functools import cached_property

from shopsim.domain.calendar import Span
from shopsim.domain.crossing import Crossing
from shopsim.domain.errors import InputError
from shopsim.domain.job import Job
from shopsim.domain.scenario import Scenario
from shopsim.domain.schedule import Attendance, Schedule
from shopsim.domain.shop import Shop
from shopsim.journal.history import History
from shopsim.planning.arrays import Table
from shopsim.planning.build import ProblemBuilder, weight_scale
from shopsim.planning.plan import to_schedule
from shopsim.planning.problem import Problem
from shopsim.planning.situation import Begun, Situation
from shopsim.planning.twin.sequences import attendances_of
from shopsim.plant.orders import draw_orders
from shopsim.runs.static_script import cancellations, closed_during, downtimes, with_last_terms


@dataclass(frozen=True)
class Static:
    shop: Shop
    jobs: list[Job]  # that are to be made
    downtimes: dict[str, list[Span]]  # by machine
    running: frozenset[str]  # jobs
    cancelled: list[tuple[Job, int]]  # the other jobs, each with its time

    def problem(self) -> Problem:
        jobs = [self._rest_of(job) if job.steps_done or job.id in self.running else job for job in self.jobs]
        crossing = Crossing(self.shop)
        for job in jobs:
            crossing.add_route([operation._replace(inspection=None) for operation in job.operations])
        situation = Situation(
            free=self._late | self._busy_with_cancelled_work(),
            outages=self._later_outages,
            mounted={name: machine.set_up_for for name, machine in self.shop.machine.items()},
            begun=self._begun(jobs),
            may_deadlock=crossing.found,
        )
        return ProblemBuilder(self._shop_with_outages).build(jobs, self.shop.objective, situation)

    def schedule(self, problem: Problem, timing: Table) -> Schedule:
        crews, machines = self.shop.crews_at_work, list(self.shop.machine)
        rows = attendances_of(problem, timing).tolist() if crews else []
        attendances = [Attendance(crews[crew], machines[machine], start, end) for crew, machine, start, end in rows]
        return replace(to_schedule(self.shop, self.jobs, timing), downtimes=self.downtimes, attendances=attendances)

    def history(self, schedule: Schedule) -> History:
        """The schedule as a run. It has no use for a cancelled job from the start, so that one runs up no tardiness."""
        history = History.of_schedule([*self.jobs, *(job for job, _ in self.cancelled)], schedule)
        history.cancellations = {job.id: 0 for job, _ in self.cancelled}
        return history

    def objective(self, cost: int) -> float:
        """A planner's cost in the scenario's unit."""
        if self.shop.objective == "flow-time":
            cost -= sum({job.order: job.release for job in self.jobs}.values())
        scale = weight_scale(self.jobs) if self.shop.objective == "weighted-tardiness" else 1
        value = self.shop.scale.units(max(0, cost))
        return value if scale == 1 else round(value / scale, 12)

    @cached_property
    def _late(self) -> dict[str, int]:
        """The machines that are down at the start, and until when."""
        return {machine: end for machine, ((start, end), *_) in self.downtimes.items() if start == 0}

    @cached_property
    def _later_outages(self) -> dict[str, list[Span]]:
        later = {machine: [span for span in spans if span[0] > 0] for machine, spans in self.downtimes.items()}
        return {machine: spans for machine, spans in later.items() if spans}

    @cached_property
    def _shop_with_outages(self) -> Shop:
        return closed_during(self.shop, self._later_outages) if self._later_outages else self.shop

    def _busy_with_cancelled_work(self) -> dict[str, int]:
        """By machine, when it is rid of a job that is running now and will be cancelled."""
        busy = {}
        for job, at in self.cancelled:
            if at > 0 and job.id in self.running:
                ((machine, left),) = job.operations[job.steps_done].times.items()
                if reason := self._reason_for_unknown_end(job, machine):
                    raise InputError(
                        f'job "{job.id}" is running and is cancelled later. solve cannot plan around that, '
                        f"as {reason}; cancel it at 0, or use shopsim run"
                    )
                timetable = closed_during(self.shop, self.downtimes).timetables().get(machine)
                end = timetable.finish(0, left) if timetable else left
                busy[machine] = max(min(at, end), self._late.get(machine, 0))
        return busy

    def _reason_for_unknown_end(self, job: Job, machine: str) -> str:
        """Why its running step does not simply end, and leave the other jobs alone; empty if it does."""
        stage, *following = (self.shop.stage[operation.stage] for operation in job.operations[job.steps_done :])
        reasons = {
            "it needs a crew": stage.attended,
            "it is at a stage with batches": stage.batch > 1,
            "an outage may restart it": self.shop.machine[machine].restarts and machine in self._later_outages,
            "it may take up a buffer place": following and following[0].buffer is not None,
        }
        return next((reason for reason, holds in reasons.items() if holds), "")

    def _begun(self, jobs: list[Job]) -> list[Begun]:
        """In the order of their machines, which ask for a person at once if they can work."""
        timetables, begun = self.shop.timetables(), []
        running = {job.id: job.operations[0].times for job in jobs if job.id in self.running}
        for machine in self.shop.machine if running else ():
            can_work = machine not in self._late and (machine not in timetables or not timetables[machine].next_open(0))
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


def static_shop(scenario: Scenario, seed: int, no_wait: bool) -> Static:
    shop = replace(scenario.shop, no_wait=True) if no_wait else scenario.shop
    if no_wait and (reason := scenario.reason_to_wait()):
        raise InputError(f"this shop cannot be solved as no-wait, as {reason}")
    running = frozenset(job.id for job in scenario.jobs if job.running)
    if running and shop.no_wait:
        raise InputError(
            f'job "{min(running)}" is running already, and in a no-wait shop solve cannot plan around that; '
            "use shopsim run, or leave out the machine of its progress"
        )
    jobs = with_last_terms((order.job for order in draw_orders(scenario, seed)), scenario.script)
    lost = cancellations(jobs, scenario.script)
    to_make, cancelled = [job for job in jobs if job.id not in lost], [job for job in jobs if job.id in lost]
    return Static(shop, to_make, downtimes(shop, scenario.script), running, [(job, lost[job.id]) for job in cancelled])


def left_out(scenario: Scenario) -> list[str]:
    """Warnings of what the scenario has, but a static schedule cannot know."""
    if scenario.has_inspections:
        return ["a static schedule leaves out rework and scrap: every job passes every step"]
    return []
