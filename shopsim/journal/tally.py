"""Running totals of a shop in bounded memory: counters, OEE and the recent past. Times are ticks."""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from shopsim.domain import events as ev
from shopsim.domain.events import Event
from shopsim.domain.job import Job
from shopsim.domain.shop import Shop
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView

RECENT = 100  # spells and ended operations that are kept per machine


class Spell(NamedTuple):
    state: str
    job: str  # see `name_of_load`
    since: int
    until: int


def name_of_load(jobs: Sequence[JobView]) -> str:
    """A job's id; for a batch the first, and how many more there are: `J7 +2`."""
    return "" if not jobs else jobs[0].job.id if len(jobs) == 1 else f"{jobs[0].job.id} +{len(jobs) - 1}"


class MachineTally:
    def __init__(self, machine: MachineView) -> None:
        self.machine = machine
        self.completed = self.aborted = self.failures = 0
        self.rejected = 0  # of the completed operations, those that ended in rework or scrap
        self.began = 0  # its present or last operation
        self.spells: deque[Spell] = deque(maxlen=RECENT)
        self.durations: deque[int] = deque(maxlen=RECENT)  # of the operations that have ended
        self._nominal = 0
        self._ticks = Counter[str]()
        self._busy_until_last_end = 0
        self._spell = Spell("idle", "", 0, 0)
        self._closed = 0  # ticks off shift, in whatever state, before `_closed_since`
        self._closed_since: int | None = None

    def present(self, now: int) -> Spell:
        return self._spell._replace(until=now)

    def follow(self, now: int) -> None:
        machine, (state, job, since, _) = self.machine, self._spell
        set_up_ahead = machine.subject.id if machine.activity and machine.subject else ""
        subject = name_of_load(machine.jobs) or set_up_ahead
        if machine.state != state or subject != job:
            if now > since:
                self._ticks[state] += now - since
                self.spells.append(Spell(state, job, since, now))
            self._spell = Spell(machine.state, subject, now, now)
        if machine.closed != (self._closed_since is not None):
            self._closed, self._closed_since = self._off_shift(now), now if machine.closed else None

    def end(self, now: int, done: bool, failure: str | None = None) -> None:
        """Of an operation that it has finished or, if that is not `done`, that a cancellation has cut short."""
        self.durations.append(now - self.began)
        self.rejected += failure is not None
        self.completed += done
        self.aborted += not done
        self._nominal += self.machine.nominal * (done and self.machine.activity == "process")  # once for a batch
        self._busy_until_last_end = self.time_in("busy", now)

    def time_in(self, state: str, now: int) -> int:
        return self._ticks[state] + (now - self._spell.since if self._spell.state == state else 0)

    def worked(self, now: int) -> int:
        return self.time_in("setup", now) + self.time_in("busy", now)

    def availability(self, now: int) -> float:
        """Time processing over time on shift. A breakdown outside the shifts costs nothing."""
        return self.time_in("busy", now) / max(1, now - self._off_shift(now))

    @property
    def performance(self) -> float:
        """Nominal over actual time."""
        return self._nominal / self._busy_until_last_end if self._busy_until_last_end else 1.0

    @property
    def quality(self) -> float:
        """Good over ended work."""
        return 1 - (self.aborted + self.rejected) / max(1, self.completed + self.aborted)

    def _off_shift(self, now: int) -> int:
        return self._closed + (0 if self._closed_since is None else now - self._closed_since)


class Tally:
    def __init__(self, shop: Shop, amended: Iterable[str] = ()) -> None:
        """`amended` names the jobs that may be amended after their completion. No others are remembered."""
        self.view = ShopView(shop)
        self.machines = {name: MachineTally(machine) for name, machine in self.view.machines.items()}
        self.completed = self.cancelled = self.scrapped = 0
        self._on_time = self._with_due_date = self._flow = self._last_end = 0
        self._tardiness = 0.0
        self._amended = frozenset(amended)
        self._split: dict[str, list[str]] = {}  # by open order with lots: the event with which each has left
        self._remembered: dict[str, tuple[Job, int]] = {}  # with their completions

    def update(self, events: Sequence[Event]) -> None:
        view, machines = self.view, self.machines
        for event in events:
            _, now, kind, name, _, machine, detail = event
            if kind == ev.JOB_COMPLETED:
                self._complete(view.jobs[name].own, now)
            elif kind == ev.COMPLETED_JOB_AMENDED and name in self._remembered:
                self._amend(name, *detail)
            elif kind == ev.JOB_CANCELLED:
                self._cancel(view.jobs[name].job)
                if (job := view.jobs[name]).working and job.holds:
                    machines[job.holds.name].end(now, done=False)
            elif kind == ev.JOB_SCRAPPED:
                self._scrap(view.jobs[name].job)
            elif kind == ev.FINISHED:
                machines[machine].end(now, done=True, failure=detail)
            elif kind == ev.DOWN:
                machines[machine].failures += 1
            elif kind in (ev.JOB_CALLED, ev.SETUP_STARTED, ev.STARTED) and not view.jobs[name].working:
                machines[machine].began = now
            view.update((event,))
            for own in machines.values() if kind in ev.LOSSES else [machines[machine]] if machine else ():
                own.follow(now)

    def kpis(self) -> dict[str, float | None]:
        scale, done = self.view.shop.scale, self.completed
        return {
            "jobs_completed": done,
            "jobs_cancelled": self.cancelled,
            **({"jobs_scrapped": self.scrapped} if self.scrapped else {}),
            "makespan": scale.units(self._last_end),
            "mean_flow_time": self._flow * scale.resolution / done if done else None,
            "mean_weighted_tardiness": self._tardiness * scale.resolution / done if done else None,
            "on_time_share": self._on_time / done if done else None,
        }

    def due_date_counts(self) -> dict[str, int]:
        """As `kpis.due_date_counts`."""
        return {"orders": self._with_due_date, "late": self.completed - self._on_time}

    def _leave(self, job: Job, kind: str) -> list[str]:
        """For each lot of the job's order that has left, this one last, the kind of event with which it did."""
        gone = [*self._split.pop(job.order, ()), kind]
        if len(gone) < job.lots:
            self._split[job.order] = gone
        return gone

    def _cancel(self, job: Job) -> None:
        """An order that has lots of both kinds counts as cancelled, and not as scrapped."""
        gone = self._leave(job, ev.JOB_CANCELLED)
        if gone.count(ev.JOB_CANCELLED) == 1:
            self.cancelled += 1
            self.scrapped -= ev.JOB_SCRAPPED in gone

    def _scrap(self, job: Job) -> None:
        self.scrapped += ev.LOSSES.isdisjoint(self._leave(job, ev.JOB_SCRAPPED)[:-1])

    def _complete(self, job: Job, now: int) -> None:
        """An order counts with its last lot."""
        self._last_end = now
        if self._leave(job, ev.JOB_COMPLETED).count(ev.JOB_COMPLETED) < job.lots:
            return
        self.completed += 1
        self._flow += now - job.release
        self._count_tardiness(job, now, 1)
        if job.id in self._amended:
            self._remembered[job.id] = job, now

    def _amend(self, name: str, due: int | None, weight: float) -> None:
        job, end = self._remembered[name]
        amended = job._replace(due=due, weight=weight)
        self._count_tardiness(job, end, -1)
        self._count_tardiness(amended, end, 1)
        self._remembered[name] = amended, end

    def _count_tardiness(self, job: Job, end: int, sign: int) -> None:
        """A `sign` of -1 takes back what was counted before."""
        late = 0 if job.due is None else max(0, end - job.due)
        self._on_time += sign * (not late)
        self._with_due_date += sign * (job.due is not None)
        self._tardiness = max(0.0, self._tardiness + sign * job.weight * late)  # rounding must not leave it below 0
