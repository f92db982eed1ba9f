"""A shop together with its future: orders and scripted events. Only the plant may read this."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from shopsim.domain.demand import Demand, Kept, Product, Step
from shopsim.domain.faults import Faults
from shopsim.domain.job import Operation
from shopsim.domain.shop import Shop
from shopsim.domain.signals import Signal, Tag


class Arrivals(NamedTuple):
    """How many random orders come, as `Shop.demand` describes them. They are named `prefix` and a number from 1."""

    number: int
    prefix: str


class Progress(NamedTuple):
    """How far an order has got when the run starts."""

    steps_done: int = 0
    machine: str = ""  # on which the next step is running
    left: int | None = None  # ticks that this step still needs; None for all of its time
    finished: bool = False
    held: bool = False  # it is listed, and not planned

    @property
    def left_out(self) -> bool:
        return self.finished or self.held


class ListedOrder(NamedTuple):
    """An order as the user wrote it. Times are ticks; the shop hears of it at `announced`."""

    id: str
    place: str  # where it is written, for messages
    route: tuple[Step, ...] = ()  # empty for its product's
    release: int = 0
    due: int | None = None
    weight: float = 1
    product: str = ""
    announced: int = 0
    shuffle: bool | None = None
    quantity: float | None = None
    lot: float | None = None
    progress: Progress = Progress()
    kept: Kept = ()
    after: tuple[str, ...] = ()  # the ids of orders
    family: str = ""  # of the steps that name none


class ListedJob(NamedTuple):
    """What a listed order runs as: one job, or one for each lot. `Job` explains the fields."""

    id: str
    route: tuple[Step | Operation, ...]
    release: int = 0
    due: int | None = None
    weight: float = 1
    product: str = ""
    announced: int = 0
    shuffle: bool = False  # the steps are done in a random order
    quantity: float | None = None
    lot_of: str = ""
    lots: int = 1
    steps_done: int = 0
    running: bool = False  # its next step is under way at time 0, on the one machine that it has a time for
    after: tuple[str, ...] = ()
    whole_step: Step | Operation | None = None  # its next step as rework would repeat it, if progress has changed that

    @property
    def order(self) -> str:
        return self.lot_of or self.id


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


def has_due_dates(demand: Demand | None, jobs: Iterable[ListedJob], script: Iterable[ScriptedEvent]) -> bool:
    """Whether any order has a due date, or gets one during the run."""
    if demand and demand.due_factor:
        return True
    return any(own.due is not None for own in (*jobs, *script) if isinstance(own, ListedJob | Amendment))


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
    signals: tuple[Signal, ...] = ()
    tags: tuple[Tag, ...] = ()
    # As it was written, and what its author should know about how it was read.
    source: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    orders: tuple[ListedOrder, ...] = field(default=(), compare=False, repr=False)
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)  # its own and its tables'

    @property
    def job_count(self) -> int:
        return len(self.jobs) + (self.arrivals.number if self.arrivals else 0)

    @property
    def has_inspections(self) -> bool:
        """Whether any order may be reworked or scrapped."""
        products = self.shop.demand.products if self.shop.demand else ()
        routes = [*(own.route for own in products), *(own.route for own in self.jobs)]
        return any(step.inspection for route in {id(own): own for own in routes}.values() for step in route)

    def reason_to_wait(self) -> str:
        """What rules out no-wait flow; empty if nothing does."""
        shop = self.shop
        if stage := next((stage for stage in shop.stages if stage.crew or stage.batch > 1), None):
            return f"jobs may have to wait for {'the crew' if stage.crew else 'a batch'} at {stage.name}"
        routes = [*((own.name, own.route) for own in self.products), *((own.product, own.route) for own in self.jobs)]
        for product, route in {(product, id(route)): (product, route) for product, route in routes}.values():
            if any(step.inspection and step.inspection.rework for step in route):
                return "a route cannot be reserved for rework that may not come"
            families: dict[int, str] = {}
            for step in route:
                centre, family = shop.centre_of[step.stage], step.family or product
                if families.setdefault(centre, family) != family and any(own.setup for own in shop.stages_in(centre)):
                    return f"a job that comes back to {step.stage} in another family may have to wait for its setup"
        return ""
