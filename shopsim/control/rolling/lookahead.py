"""Step 4 with a look ahead: the twin rolls out each candidate for an idle machine on the same sampled futures."""

import time
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import islice, zip_longest

import numpy as np

from shopsim.control.deadlock import DeadlockGuard
from shopsim.control.rolling.base_rule import base_rule
from shopsim.control.rolling.choose import Choice, Chooser
from shopsim.control.rolling.forecast import Forecast, Outlook
from shopsim.control.rolling.options import Settings, mean_noise
from shopsim.control.rolling.tentative import TentativePlan
from shopsim.control.rules import batching
from shopsim.domain.commands import Dispatch
from shopsim.domain.distributions import Floats
from shopsim.journal.effort import Effort
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import Ints, ints
from shopsim.planning.build import ProblemBuilder
from shopsim.planning.twin.rollout import FREE, HOLD

_MOST_WAITING_JOBS = 56  # in a roll-out, beside those on machines
_USUAL_OPERATIONS = 200  # in a roll-out; with more, there are fewer futures
_RUNNERS_UP = 4  # the rule's best jobs, as candidates
_FIRST_BATCH = 24
# In standard errors: how far behind the leader a candidate is out, and what it takes to overrule a trusted plan.
_DROP = 2.0
_AGAINST_PLAN = 1.5

_Load = tuple[JobView, ...]  # what a machine begins: one job, a batch, or nothing
_Starts = Mapping[MachineView, _Load]


class ByRollOuts:
    """The candidates are the choice of the plan, that of a rule, and the rule's next best jobs.

    The plan's choice stands if the settings trust it, and else the rule's, unless the futures speak against it.
    """

    def __init__(
        self, by_plan: Chooser, view: ShopView, settings: Settings, builder: ProblemBuilder, effort: Effort
    ) -> None:
        self._by_plan = by_plan
        self._settings = settings
        self._effort = effort
        self._rule = base_rule(view.shop, settings.objective)
        noise = mean_noise(view.shop)  # the more times scatter, the more evidence it takes to leave the rule
        self._evidence = _AGAINST_PLAN if settings.trust_plan else 0.25 + 2.5 * max(0, min(noise, 0.65) - 0.15)
        unseen = min(_MOST_WAITING_JOBS, 2 * max(6, len(view.machines)))
        self._forecast = Forecast(builder, settings.objective, self._rule, unseen, settings.seed)

    def choose(self, view: ShopView, plan: TentativePlan | None, recalling: bool) -> Choice:
        planned = self._by_plan.choose(view, plan, recalling)
        if plan is None or recalling:
            return planned
        began = time.perf_counter()
        starts = self._try_out(view, plan, planned.starts)
        self._effort.seconds += time.perf_counter() - began
        return Choice(starts, planned.overruled or set(starts) != set(planned.starts))

    def _try_out(self, view: ShopView, plan: TentativePlan, by_plan: list[Dispatch]) -> list[Dispatch]:
        """Decide for one idle machine after another."""
        by_rule = by_plan if self._settings.objective == "makespan" else self._rule.serve(view, view.centres)
        ranked = (by_plan, by_rule) if self._settings.trust_plan else (by_rule, by_plan)
        proposals = [_by_machine(view, starts) for starts in ranked]
        idle = [machine for centre in view.centres if centre.waiting for machine in centre.machines if machine.idle]
        idle.sort(key=lambda machine: machine not in proposals[0])
        proposed = [job for proposal in proposals for load in proposal.values() for job in load]

        @cache
        def outlook() -> Outlook:
            return self._forecast.outlook(view, self._taking_part(view, proposed), plan.starts)

        guard = DeadlockGuard(view)
        chosen: dict[MachineView, _Load] = {}
        for machine in idle:
            candidates = self._candidates(view, machine, proposals, chosen, guard)
            if len(candidates) > 1:
                candidates = [self._best(view, outlook(), machine, candidates, chosen)]
            chosen[machine] = load = candidates[0] if candidates else ()
            if load:
                guard.admit(load[0], machine)
                chosen[machine] = tuple(batching.fill(load[0], load[1:], machine, view, guard))
        starts = [start for machine, load in chosen.items() for start in batching.dispatches(load, machine)]
        return starts + guard.stays()

    def _candidates(
        self, view: ShopView, machine: MachineView, proposals: Sequence[_Starts], chosen: _Starts, guard: DeadlockGuard
    ) -> list[_Load]:
        """The first is the default. To wait is one only while some other work is under way."""
        taken = {job for load in chosen.values() for job in load}
        jobs = [job for job in view.waiting_for(machine) if job not in taken]
        if jobs:
            self._rule.prepare(jobs, view)
            jobs.sort(key=lambda job: self._rule.priority(job, machine, view))

        def with_mates(first: JobView) -> _Load:
            mates = set(batching.mates_of(first, machine, view, taken))
            return tuple(batching.fill(first, (job for job in jobs if job in mates), machine, view, None))

        best = [with_mates(job) for job in islice((job for job in jobs if guard.allows(job, machine)), _RUNNERS_UP)]
        if not best:
            return []
        wishes = [proposal.get(machine, ()) for proposal in proposals]
        possible = [
            best[0] if load and (not taken.isdisjoint(load) or not guard.allows(load[0], machine)) else load
            for load in wishes
        ]
        distinct: dict[frozenset[JobView], _Load] = {}
        for load in (*possible, *best):
            distinct.setdefault(frozenset(load), load)
        may_wait = view.moving or any(chosen.values())
        return [load for load in distinct.values() if load or may_wait]

    def _taking_part(self, view: ShopView, proposed: Iterable[JobView]) -> list[JobView]:
        """The jobs of a roll-out: all if they are few, and else the most urgent of each stage."""
        if len(view.jobs) <= _MOST_WAITING_JOBS:
            return list(view.jobs.values())
        queues = []
        for waiting in view.waiting.values():
            if jobs := list(waiting.values()):
                self._rule.prepare(jobs, view)
                queues.append(sorted(jobs, key=lambda job: self._rule.priority(job, view.fastest(job), view)))
        coming = [job for job in view.jobs.values() if not (job.working or job.parts) and job.ready_at > view.now]
        coming.sort(key=lambda job: job.ready_at)
        ranked = [job for turn in zip_longest(*queues, coming) for job in turn if job]
        wanted = {*proposed, *ranked[:_MOST_WAITING_JOBS]}
        return [job for job in view.jobs.values() if job.holds or job.frozen or job in wanted]

    def _best(
        self, view: ShopView, outlook: Outlook, machine: MachineView, candidates: list[_Load], chosen: _Starts
    ) -> _Load:
        def takes_part(load: _Load) -> bool:
            return all(job in outlook.number for job in load)

        testable = list(filter(takes_part, candidates))
        if not testable or not all(map(takes_part, chosen.values())):
            return candidates[0]
        steps = [_first_steps(view, outlook, {**chosen, machine: load}) for load in testable]
        longest = max(map(len, steps))
        return testable[self._race(outlook, ints([own + [FREE] * (longest - len(own)) for own in steps]))]

    def _race(self, outlook: Outlook, candidates: Ints) -> int:
        """Futures come in growing batches, and candidates that fall clearly behind drop out. Row 0 is the default."""
        futures = self._settings.futures
        most = max(2, min(futures, futures * _USUAL_OPERATIONS // outlook.operations))
        alive, costs = np.arange(len(candidates)), np.empty((0, len(candidates)))
        while len(alive) > 1 and len(costs) < most:
            batch = min(max(_FIRST_BATCH, len(costs) * 2 // 3), most - len(costs))
            costs = np.vstack([costs, outlook.roll_out(candidates[alive], batch)])
            behind = _standard_errors(costs - costs[:, [costs.sum(axis=0).argmin()]])
            keep = behind < np.where(alive == 0, max(_DROP, self._evidence) + 0.5, _DROP)
            alive, costs = alive[keep], costs[:, keep]
            if not np.ptp(costs, axis=1).any():
                break
        leader = int(costs.sum(axis=0).argmin())
        unproved = alive[0] == 0 and _standard_errors(costs[:, :1] - costs[:, [leader]])[0] < self._evidence
        return 0 if unproved else int(alive[leader])


def _by_machine(view: ShopView, starts: Iterable[Dispatch]) -> _Starts:
    loads: dict[MachineView, _Load] = {}
    for start in starts:
        machine = view.machines[start.machine]
        loads[machine] = (*loads.get(machine, ()), view.jobs[start.job])
    return loads


def _first_steps(view: ShopView, outlook: Outlook, starts: _Starts) -> list[int]:
    """As `run_by_rule` takes them."""
    first = {machine: outlook.option(load[0], machine) if load else HOLD for machine, load in starts.items()}
    joining = [outlook.option(job, machine) for machine, load in starts.items() for job in load[1:]]
    return [*(first.get(machine, FREE) for machine in view.machines.values()), *joining]


def _standard_errors(differences: Floats) -> Floats:
    """Each column's mean, in standard errors."""
    return np.asarray(differences.mean(axis=0) * np.sqrt(len(differences) - 1) / (differences.std(axis=0) + 1e-9))
