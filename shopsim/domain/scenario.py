"""A shop together with its future: orders and scripted events. Only the plant may read this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from shopsim.domain.demand import Product, Step
from shopsim.domain.faults import Faults
from shopsim.domain.job import Operation
from shopsim.domain.shop import Shop


class Arrivals(NamedTuple):
    """How many random orders come, as `Shop.demand` describes them. They are named `prefix` and a number from 1."""

    number: int
    prefix: str


class ListedJob(NamedTuple):
    """An order written out by the user. Times are ticks; the shop hears of it at `announced`."""

    id: str
    route: tuple[Step | Operation, ...]
    release: int = 0
    due: int | None = None
    weight: float = 1
    product: str = ""
    announced: int = 0
    shuffle: bool = False  # the steps are done in a random order


class Outage(NamedTuple):
    at: int
    machine: str
    length: int


class Cancellation(NamedTuple):
    at: int
    job: str


class Amendment(NamedTuple):
    """A new due date or weight for a job; None leaves the value as it is."""

    at: int
    job: str
    due: int | None
    weight: float | None


ScriptedEvent = Outage | Cancellation | Amendment


@dataclass(frozen=True)
class Scenario:
    """A validated scenario, as `load_scenario` returns it. Its fields are not part of the public API."""

    shop: Shop
    products: tuple[Product, ...] = ()
    arrivals: Arrivals | None = None
    jobs: tuple[ListedJob, ...] = ()
    script: tuple[ScriptedEvent, ...] = ()
    faults: Faults = field(default_factory=Faults)
    endless: bool = False
    source: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)  # as it was written

    @property
    def job_count(self) -> int:
        return len(self.jobs) + (self.arrivals.number if self.arrivals else 0)
