"""The plant as a Gymnasium environment. It needs the extra `gym`; docs/own-policies.md describes it."""

from collections import Counter
from collections.abc import Mapping
from itertools import islice
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from shopsim.control.deadlock import DeadlockGuard, can_stay
from shopsim.control.reservation import Routes
from shopsim.control.rules import batching
from shopsim.domain import events as ev
from shopsim.domain.commands import Command, Dispatch
from shopsim.domain.errors import InputError
from shopsim.domain.job import Job
from shopsim.domain.scenario import Scenario
from shopsim.inputs.scenario.load import Source
from shopsim.journal.fold import fold
from shopsim.journal.kpis import key_figures
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.plant.plant import Plant
from shopsim.runs.run import as_scenario

__all__ = ["ShopEnv"]
Observation = NDArray[np.float32]
_FEATURES = 7
_LIMIT = 1000


class ShopEnv(gymnasium.Env[Observation, np.int64]):
    """At each step one machine is idle. The action picks one of the jobs that wait for it, or waits."""

    def __init__(
        self, scenario: Scenario | Source, *, slots: int = 16, overrides: Mapping[str, Any] | None = None
    ) -> None:
        self._scenario = as_scenario(scenario, overrides)
        if slots < 1 or not self._scenario.job_count:
            raise InputError("an environment needs at least one slot and one job")
        self._slots = slots
        self._machine: MachineView | None = None
        self._offered: list[JobView] = []
        size = slots * _FEATURES + 2 * len(self._scenario.shop.machine) + len(self._scenario.shop.stages)
        self.observation_space = gymnasium.spaces.Box(-_LIMIT, _LIMIT, (size,), np.float32)
        self.action_space = gymnasium.spaces.Discrete(slots + 1)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """With a seed, the episode has the luck of `shopsim run --seed`."""
        super().reset(seed=seed)
        self._plant = Plant(self._scenario, int(self.np_random.integers(2**31)) if seed is None else seed)
        self._view = ShopView(self._scenario.shop)
        self._passed: set[str] = set()
        self._settled = self._charged = self._unit = 0.0
        self._jobs: dict[str, Job] = {}
        self._completions: dict[str, int] = {}  # of the job with which each order was complete
        self._lots_done = Counter[str]()
        self._last_end = 0
        self._advance([])
        return self._observe(), self._info()

    def step(self, action: np.int64 | int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """The rewards of an episode add up to minus its objective. A masked action picks the first job."""
        commands: list[Command] = []
        if self._machine:
            index = int(action) if self.action_masks()[int(action)] else 0
            if index == self._slots:
                self._passed.add(self._machine.name)
            elif self._view.shop.no_wait:
                routes, job = Routes(self._view), self._offered[index]
                commands += routes.reserve(job, routes.time([job])[1])
            else:
                commands += self._start(self._offered[index], self._machine)
            self._advance(commands)
        cost = self._cost()
        reward, self._charged = self._charged - cost, cost
        return self._observe(), reward, self._view.finished, False, self._info()

    def action_masks(self) -> NDArray[np.bool_]:
        """Waiting is allowed while some machine works, since then there will be a next event."""
        mask = np.arange(self._slots + 1) < len(self._offered)
        mask[-1] = self._view.moving
        return mask

    def _start(self, job: JobView, machine: MachineView) -> list[Dispatch]:
        """A batch is filled with the jobs that have waited longest."""
        view, batch = self._view, [job]
        if mates := batching.mates_of(job, machine, view, ()):
            guard = DeadlockGuard(view)
            guard.admit(job, machine)
            batch = batching.fill(job, mates, machine, view, guard)
        return batching.dispatches(batch, machine)

    def _advance(self, commands: list[Command]) -> None:
        """Carry out the commands, and run until a machine has a choice."""
        plant, view = self._plant, self._view
        for command in commands:
            plant.execute(command)
        self._read()
        while not view.finished and not self._find_choice():
            plant.advance()
            self._passed.clear()
            self._read()
        if view.finished:
            self._machine, self._offered = None, []

    def _read(self) -> None:
        events = self._plant.journal[self._view.events[-1].seq if self._view.events else 0 :]
        if events:
            self._view.update(events)
        for event in events:
            if event.kind == ev.JOB_ANNOUNCED:
                self._jobs[event.job] = event.detail
                self._unit = self._unit or max(1.0, float(np.mean([op.mean_time for op in event.detail.operations])))
            elif event.kind == ev.JOB_AMENDED:
                self._jobs[event.job] = self._jobs[event.job]._replace(due=event.detail[0], weight=event.detail[1])
            elif event.kind == ev.COMPLETED_JOB_AMENDED:
                self._amend_completed(event.job, *event.detail)
            elif event.kind == ev.JOB_COMPLETED:
                self._complete(self._jobs[event.job], event.time)

    def _complete(self, job: Job, now: int) -> None:
        """An order is settled with its last lot."""
        self._last_end = now
        self._lots_done[job.order] += 1
        if self._lots_done[job.order] == job.lots:
            self._completions[job.id] = now
            self._settled += self._job_cost(job, now)

    def _amend_completed(self, name: str, due: int | None, weight: float) -> None:
        if (end := self._completions.get(name)) is not None:
            before = self._jobs[name]
            self._jobs[name] = after = before._replace(due=due, weight=weight)
            self._settled += self._job_cost(after, end) - self._job_cost(before, end)

    def _find_choice(self) -> bool:
        """Jobs whose start could lead into a circle of blocked jobs are not offered."""
        view, guard = self._view, DeadlockGuard(self._view)
        for machine in view.machines.values():
            if machine.name in self._passed:
                continue
            jobs = view.waiting_for(machine) if machine.idle else []
            if view.may_deadlock and machine.job and can_stay(machine.job):
                jobs = [machine.job]
            if safe := list(islice((job for job in jobs if guard.allows(job, machine)), self._slots)):
                self._machine, self._offered = machine, safe
                return True
        return False

    def _job_cost(self, job: Job, until: int) -> float:
        if self._view.shop.objective == "flow-time":
            return max(0, until - job.release)
        return 0 if job.due is None else job.weight * max(0, until - job.due)

    def _cost(self) -> float:
        """So far. What a job has cost is given back if it is cancelled or scrapped."""
        view = self._view
        if view.shop.objective == "makespan":
            ticks: float = self._last_end if view.finished else view.now
        else:
            open_orders = {job.job.order: job.own for job in view.jobs.values()}
            ticks = self._settled + sum(self._job_cost(job, view.now) for job in open_orders.values())
        return ticks * view.shop.scale.resolution

    def _observe(self) -> Observation:
        view, machine, unit = self._view, self._machine, self._unit or 1
        slots = np.zeros((self._slots, _FEATURES))
        for row, job in zip(slots, self._offered, strict=False):
            assert machine
            slack = _LIMIT * unit if job.job.due is None else job.job.due - view.now - job.order_time_left
            setup = view.shop.stage[job.operation.stage].setup_time(machine.family, job.family)
            times = (job.operation.times[machine.name], setup, job.work_left, slack, view.now - job.ready_at)
            row[:] = 1, job.job.weight * job.share, *(ticks / unit for ticks in times)
        machines = [[own is machine, (own.expected_free(view.now) - view.now) / unit] for own in view.machines.values()]
        queues = [len(waiting) for waiting in view.waiting.values()]
        return np.concatenate([slots.ravel(), np.ravel(machines), queues]).clip(-_LIMIT, _LIMIT).astype(np.float32)

    def _info(self) -> dict[str, Any]:
        view = self._view
        info = {"action_mask": self.action_masks(), "time": view.shop.scale.units(view.now)}
        return info | ({"kpis": key_figures(view.shop, fold(view.shop, self._plant.journal))} if view.finished else {})
