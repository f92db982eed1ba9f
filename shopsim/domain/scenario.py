"""A shop together with its future: orders and scripted events. Only the plant may read this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from shopsim.domain.distributions import Distribution
from shopsim.domain.job import Operation
from shopsim.domain.shop import Shop


class Step(NamedTuple):
    """A stage of a route whose nominal time is still to be drawn: once, or once per eligible machine."""

    stage: str
    time: Distribution | Mapping[str, Distribution]


@dataclass(frozen=True)
class Product:
    name: str
    share: float
    route: tuple[Step, ...]


@dataclass(frozen=True)
class Arrivals:
    """Random orders, named `prefix` and a number from 1. `notice` is in ticks."""

    count: int
    between: Distribution
    weight: Distribution
    due_factor: Distribution | None
    notice: int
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
    source: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)  # as it was written

    @property
    def job_count(self) -> int:
        return len(self.jobs) + (self.arrivals.count if self.arrivals else 0)
