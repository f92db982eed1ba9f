"""What a tester may do to a running plant. Each is journalled as it takes effect, so that the run can be replayed."""

from typing import NamedTuple

from shopsim.domain.events import Event
from shopsim.domain.scenario import ListedJob


class Break(NamedTuple):
    machine: str
    length: int  # ticks; 0 for until it is repaired


class Repair(NamedTuple):
    machine: str


class AddOrder(NamedTuple):
    jobs: tuple[ListedJob, ...]  # its lots


class Scrap(NamedTuple):
    job: str


class SetDue(NamedTuple):
    job: str
    due: int | None


Intervention = Break | Repair | AddOrder | Scrap | SetDue


def recorded(event: Event, following: Event) -> Intervention:
    """The intervention that an event stands for. An added order or a new due date is in the event after it."""
    action, length = event.detail
    if action == "add_order":
        terms = following.detail._asdict()
        return AddOrder((ListedJob(route=terms.pop("operations"), announced=event.time, **terms),))
    if action == "set_due":
        return SetDue(event.job, following.detail[0])
    if action == "break":
        return Break(event.machine, length)
    return Repair(event.machine) if action == "repair" else Scrap(event.job)
