"""Choosing what idle machines do now, by trying the candidates on sampled futures."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import zip_longest

import numpy as np

from shopsim.control.forecast import Forecast
from shopsim.control.options import mean_noise
from shopsim.control.rules.classic import Atcs
from shopsim.domain.commands import Dispatch
from shopsim.domain.shop import Objective
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.planning.kernel import Ints
from shopsim.planning.rollout import FREE, HOLD, Steering, World, roll_out

_FREE_JOBS = 56  # in a roll-out, beside those on machines; with more, there are fewer futures
_USUAL_OPERATIONS = 200
_CHOICES = 4  # the rule's best jobs, as candidates
_FINISH_COST = 0.06  # beside a tick of tardiness; it tells futures apart in which nothing is late
_FIRST_BATCH = 24
# In standard errors: how far behind the leader a candidate is out, and what it takes to overrule a trusted plan.
_DROP = 2.0
_AGAINST_PLAN = 1.5


class Judge:
    def __init__(self, view: ShopView, objective: Objective, futures: int, seed: int, rule: Atcs | None = None) -> None:
        self._objective = objective
        self._futures = futures
        self._seed = seed
        # The more times scatter, the less a due date should decide, and the more evidence it takes to leave the rule.
        noise = mean_noise(view.shop)
        self._rule = rule or Atcs(k=1 + 4 * noise**1.2, lead=1, wait=2)
        self._against_rule = 0.25 + 2.5 * max(0, min(noise, 0.65) - 0.15)
        self._forecast: Forecast | None = None
        self._rows = 0
        self._steering = Steering(
            k=float(self._rule.k),
            lead=float(self._rule.lead),
            setup_scale=np.array([self._rule.setup_scale(stage) for stage in view.shop.stages]),
            wait=float(self._rule.wait),
            follows_plan=objective == "makespan",
            tardy_cost=float(objective == "weighted-tardiness"),
            finish_cost=1.0 if objective == "flow-time" else _FINISH_COST,
            span_cost=float(objective == "makespan"),
        )

    def choose(
        self, view: ShopView, by_plan: Sequence[Dispatch], planned: Mapping[tuple[str, str], float], trust_plan: bool
    ) -> list[Dispatch]:
        """For each idle machine in turn: the plan's or the rule's choice, which may be to wait, or a runner-up.

        The plan's stands if `trust_plan`, and else the rule's, unless the futures speak clearly for another.
        """
        by_rule = self._rule.serve(view, view.centres) if self._objective == "weighted-tardiness" else by_plan
        proposals = [
            {c.machine: view.jobs[c.job] for c in own}
            for own in ((by_plan, by_rule) if trust_plan else (by_rule, by_plan))
        ]
        idle = [m for m in view.machines.values() if m.idle and view.waiting[m.stage.name]]
        idle.sort(key=lambda machine: machine.name not in proposals[0])
        moving = any(m.job and m.job.working for m in view.machines.values())
        evidence = _AGAINST_PLAN if trust_plan else self._against_rule

        @cache
        def scene() -> tuple[World, dict[JobView | None, int]]:
            jobs = self._cast(view, [job for own in proposals for job in own.values()])
            return self._world(view, jobs, planned), {None: HOLD, **{job: row for row, job in enumerate(jobs)}}

        chosen: dict[str, JobView | None] = {}
        for machine in idle:
            options = self._options(view, machine, proposals, chosen, may_wait=moving or any(chosen.values()))
            chosen[machine.name] = options[0] if options else None
            if len(options) > 1:
                world, rows = scene()
                options = [job for job in options if job in rows]
                if options and all(job in rows for name, job in chosen.items() if name != machine.name):
                    choices = [chosen | {machine.name: job} for job in options]
                    actions = [[rows[own[m]] if m in own else FREE for m in view.machines] for own in choices]
                    chosen[machine.name] = options[self._race(world, np.array(actions), evidence)]
        return [Dispatch(job.job.id, job.operation.stage, name) for name, job in chosen.items() if job]

    def _options(
        self,
        view: ShopView,
        machine: MachineView,
        proposals: Sequence[Mapping[str, JobView]],
        chosen: Mapping[str, JobView | None],
        may_wait: bool,
    ) -> list[JobView | None]:
        """The first is the default. None is to wait."""
        taken = set(chosen.values())
        jobs = [
            j for j in view.waiting[machine.stage.name].values() if j not in taken and machine.name in j.operation.times
        ]
        if not jobs:
            return []
        self._rule.prepare(jobs, view)
        jobs.sort(key=lambda job: self._rule.priority(job, machine, view))
        wishes = [own.get(machine.name) for own in proposals]
        options = [*(jobs[0] if job and job in taken else job for job in wishes), *jobs[:_CHOICES]]
        return [job for job in dict.fromkeys(options) if job or may_wait]

    def _cast(self, view: ShopView, proposed: list[JobView]) -> list[JobView]:
        """The jobs of a roll-out: all if they are few, and else the most urgent of each stage."""
        if len(view.jobs) <= _FREE_JOBS:
            return list(view.jobs.values())
        queues = []
        for waiting in view.waiting.values():
            if jobs := list(waiting.values()):
                self._rule.prepare(jobs, view)
                queues.append(sorted(jobs, key=lambda j: self._rule.priority(j, view.fastest(j), view)))
        coming = sorted(
            (j for j in view.jobs.values() if not j.working and j.ready_at > view.now), key=lambda j: j.ready_at
        )
        ranked = [job for row in zip_longest(*queues, coming) for job in row if job]
        cast = {*proposed, *ranked[:_FREE_JOBS]}
        return [job for job in view.jobs.values() if job.holds or job.booked or job in cast]

    def _world(self, view: ShopView, jobs: list[JobView], planned: Mapping[tuple[str, str], float]) -> World:
        if self._forecast is None or len(jobs) > self._rows:
            self._rows = 2 * max(len(jobs), _FREE_JOBS)
            unseen = min(_FREE_JOBS, 2 * max(6, len(view.machines)))
            self._forecast = Forecast(view.shop, self._objective, self._rows, unseen, self._seed)
        return self._forecast.world(view, jobs, planned, self._steering)

    def _race(self, world: World, actions: Ints, evidence: float) -> int:
        """Futures come in growing batches, and candidates that fall clearly behind drop out. Row 0 is the default."""
        most = max(2, min(self._futures, self._futures * _USUAL_OPERATIONS // world.future.factor.size))
        alive, costs = np.arange(len(actions)), np.empty((0, len(actions)))
        while len(alive) > 1 and len(costs) < most:
            batch = np.empty((min(max(_FIRST_BATCH, len(costs) * 2 // 3), most - len(costs)), len(alive)))
            roll_out(world, actions[alive], batch)
            costs = np.vstack([costs, batch])
            behind = _standard_errors(costs - costs[:, [costs.sum(axis=0).argmin()]])
            keep = behind < np.where(alive == 0, max(_DROP, evidence) + 0.5, _DROP)
            alive, costs = alive[keep], costs[:, keep]
            if not np.ptp(costs, axis=1).any():
                break
        leader = int(costs.sum(axis=0).argmin())
        unproved = alive[0] == 0 and _standard_errors(costs[:, :1] - costs[:, [leader]])[0] < evidence
        return 0 if unproved else int(alive[leader])


def _standard_errors(differences: np.ndarray) -> np.ndarray:
    """Each column's mean, in standard errors."""
    return np.asarray(differences.mean(axis=0) * np.sqrt(len(differences) - 1) / (differences.std(axis=0) + 1e-9))
