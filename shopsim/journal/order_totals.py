"""The key figures of a run's orders, kept up in bounded memory. They equal those of `kpis.py`. Times are ticks."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from shopsim.domain import events as ev
from shopsim.domain.events import Event
from shopsim.domain.job import Job
from shopsim.journal.history import History
from shopsim.journal.outcomes import COMPLETED, Outcomes

_SETTLED_AT_ONCE = 1000  # jobs, roughly


class Totals(NamedTuple):
    """Over some orders. The first three are of the completed ones."""

    makespan: int = 0
    flow_time: int = 0
    weighted_tardiness_of_completed: float = 0.0
    weighted_tardiness: float = 0.0
    on_time: int = 0
    missed: int = 0

    def plus(self, history: History) -> "Totals":
        orders = Outcomes.of(history.by_order)
        completed, weighted = orders.fate == COMPLETED, orders.weight * orders.tardiness
        return Totals(
            int(orders.left[completed].max(initial=self.makespan)),
            self.flow_time + int((orders.left - orders.release)[completed].sum()),
            self.weighted_tardiness_of_completed + float(weighted[completed].sum()),
            self.weighted_tardiness + float(weighted.sum()),
            self.on_time + int(orders.on_time.sum()),
            self.missed + int(orders.missed.sum()),
        )


class OrderTotals:
    """An order is settled once all its lots have left and nothing can amend it. It is then added up and forgotten."""

    def __init__(self, amended: Iterable[str]) -> None:
        """`amended` names the jobs that may be amended after their completion."""
        self._amended = frozenset(amended)
        self._settled = Totals()
        self._held = History()  # only its jobs and their departures
        self._most_held = _SETTLED_AT_ONCE

    def follow(self, event: Event) -> None:
        held, kind, name = self._held, event.kind, event.job
        if kind == ev.JOB_ANNOUNCED:
            held.jobs[name] = event.detail
            if len(held.jobs) > self._most_held:
                self._settle()
        elif kind in (ev.JOB_AMENDED, ev.COMPLETED_JOB_AMENDED):
            due, weight = event.detail
            held.jobs[name] = held.jobs[name]._replace(due=due, weight=weight)
        elif kind == ev.JOB_COMPLETED:
            held.completions[name] = event.time
        elif kind == ev.JOB_CANCELLED:
            held.cancellations[name] = event.time
        elif kind == ev.JOB_SCRAPPED:
            held.scrapped[name] = event.time

    def at(self, now: int) -> Totals:
        """As if the run were stopped then."""
        return self._settled.plus(self._part(lambda _: True, now))

    def _settle(self) -> None:
        jobs = self._held.jobs
        final_lots = Counter(jobs[name].order for name in self._held.departures if name not in self._amended)
        self._settled = self._settled.plus(self._part(lambda job: final_lots[job.order] == job.lots))
        self._held = self._part(lambda job: final_lots[job.order] < job.lots)
        self._most_held = _SETTLED_AT_ONCE + 2 * len(self._held.jobs)

    def _part(self, belongs: Callable[[Job], bool], end: int = 0) -> History:
        held = self._held
        jobs = {name: job for name, job in held.jobs.items() if belongs(job)}
        completions, cancellations, scrapped = (
            {name: time for name, time in departures.items() if name in jobs}
            for departures in (held.completions, held.cancellations, held.scrapped)
        )
        return History(jobs, completions, cancellations, scrapped, end=end)
