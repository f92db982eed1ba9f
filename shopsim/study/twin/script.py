"""A scenario's scripted changes of orders, for one replication."""

from collections.abc import Iterator
from operator import attrgetter, itemgetter

import numpy as np

from shopsim.domain.scenario import Amendment, Cancellation, Outage, Scenario
from shopsim.journal.outcomes import CANCELLED, COMPLETED, Outcomes
from shopsim.planning.arrays import NEVER, NONE, Table, blank_table, stacked, table
from shopsim.planning.twin import state
from shopsim.planning.twin.replication import Notice
from shopsim.study.twin.catalogue import Catalogue
from shopsim.study.twin.orders import Orders


class Script:
    def __init__(self, scenario: Scenario, catalogue: Catalogue, orders: Orders) -> None:
        self._orders = orders
        self._changes = sorted(_changes(scenario, catalogue, orders), key=itemgetter(0))

    def cancellations(self) -> Table:
        rows = ((at, job) for at, job, change in self._changes if isinstance(change, Cancellation))
        return table(state.Cancellation, rows)

    def notices(self, with_announcements: bool) -> Table:
        """Announcements only matter to a rule that has held a job back for fear of a deadlock, and then tries again."""
        moments = np.unique(self._orders.announced) if with_announcements else ()
        announcements = blank_table(Notice, len(moments))
        announcements["at"], announcements["job"] = moments, NONE
        amendments = (
            (at, job, NEVER if change.due is None else change.due, -1 if change.weight is None else change.weight)
            for at, job, change in self._changes
            if isinstance(change, Amendment)
        )
        notices = stacked(announcements, table(Notice, amendments))
        return notices[notices["at"].argsort(kind="stable")]

    def amend(self, jobs: Outcomes) -> None:
        """Give them their last due dates and weights. A job that is lost misses any later change."""
        cancelled = set()
        for at, job, change in self._changes:
            if isinstance(change, Cancellation):
                cancelled.add(job)
            elif jobs.fate[job] == COMPLETED or (
                at < jobs.left[job] + (jobs.fate[job] == CANCELLED) and job not in cancelled
            ):
                jobs.due[job] = jobs.due[job] if change.due is None else change.due
                jobs.weight[job] = jobs.weight[job] if change.weight is None else change.weight


def _changes(
    scenario: Scenario, catalogue: Catalogue, orders: Orders
) -> Iterator[tuple[int, int, Cancellation | Amendment]]:
    """Each with its job, and the tick at which it takes effect: for an order that is yet to be announced, then."""
    for change in sorted(scenario.script, key=attrgetter("at")):
        if not isinstance(change, Outage):
            job = int(orders.number[_place(scenario, catalogue, change.job)])
            yield max(change.at, int(orders.announced[job])), job, change


def _place(scenario: Scenario, catalogue: Catalogue, name: str) -> int:
    """Of a listed or a random order, in `Orders.number`."""
    if name in catalogue.places or not scenario.arrivals:
        return catalogue.places[name]
    return len(catalogue.listed) + int(name.removeprefix(scenario.arrivals.prefix)) - 1
