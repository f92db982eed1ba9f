"""Running totals of a shop in bounded memory: counters, OEE and the recent past. Times are ticks."""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from shopsim.domain import events as ev
from shopsim.domain.events import Event
from shopsim.domain.job import Job
from shopsim.domain.shop import Shop
from shopsim.journal.order_totals import OrderTotals, Totals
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
        """Nominal over actual time, up to 1.

        OEE measures losses against an ideal time, but nominal times are means, which work with noise can beat.
        Such gains offset slow operations, and never a loss of availability or quality.
        """
        return min(1.0, self._nominal / self._busy_until_last_end) if self._busy_until_last_end else 1.0

    @property
    def quality(self) -> float:
        """Good over ended work."""
        return 1 - (self.aborted + self.rejected) / max(1, self.completed + self.aborted)

    def oee(self, now: int) -> float:
        return self.availability(now) * self.performance * self.quality

    def _off_shift(self, now: int) -> int:
        return self._closed + (0 if self._closed_since is None else now - self._closed_since)


class Tally:
    def __init__(self, shop: Shop, amended: Iterable[str] = ()) -> None:
        """`amended` names the jobs that may be amended after their completion. No others are remembered."""
        self.view = ShopView(shop)
        self.machines = {name: MachineTally(machine) for name, machine in self.view.machines.items()}
        self.completed = self.cancelled = self.scrapped = 0
        self._orders = OrderTotals(amended)
        self._split: dict[str, list[str]] = {}  # by open order with lots: the event with which each has left

    def update(self, events: Sequence[Event]) -> None:
        view, machines = self.view, self.machines
        for event in events:
            _, now, kind, name, _, machine, detail = event
            if kind == ev.JOB_COMPLETED:
                self._complete(view.jobs[name].job)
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
            self._orders.follow(event)
            for own in machines.values() if kind in ev.LOSSES else [machines[machine]] if machine else ():
                own.follow(now)

    def kpis(self, now: int | None = None) -> dict[str, float | None]:
        """As `kpis.key_figures` for a run that is stopped `now`; by default at its last event."""
        scale, done, totals = self.view.shop.scale, self.completed, self._totals(now)
        judged, tardiness = totals.on_time + totals.missed, totals.weighted_tardiness_of_completed
        return {
            "jobs_completed": done,
            "jobs_cancelled": self.cancelled,
            **({"jobs_scrapped": self.scrapped} if self.scrapped else {}),
            "makespan": scale.units(totals.makespan),
            "mean_flow_time": totals.flow_time * scale.resolution / done if done else None,
            "mean_weighted_tardiness": tardiness * scale.resolution / done if done else None,
            "total_weighted_tardiness": totals.weighted_tardiness * scale.resolution,
            "late_orders": totals.missed,
            "on_time_share": totals.on_time / judged if judged else None,
        }

    def due_date_counts(self) -> dict[str, int]:
        """As `kpis.due_date_counts`."""
        totals = self._totals(None)
        return {"orders": totals.on_time + totals.missed, "late": totals.missed}

    def _totals(self, now: int | None) -> Totals:
        return self._orders.at(self.view.now if now is None else now)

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

    def _complete(self, job: Job) -> None:
        """An order counts with its last lot."""
        self.completed += self._leave(job, ev.JOB_COMPLETED).count(ev.JOB_COMPLETED) == job.lots
