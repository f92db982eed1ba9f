"""How products, orders and their routes are written in a scenario file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from shopsim.inputs import limits
from shopsim.inputs.scenario.distribution_schema import Random
from shopsim.inputs.scenario.fields import Amount, Due, Name, Pieces, Release, Section, Text, Weight, by_shape


class ByMachine(Section):
    by_machine: dict[Name, Random] = Field(min_length=1)
    """A machine left out is not eligible."""


def _time_shape(value: Any) -> str:
    return "<by_machine>" if isinstance(value, dict) and "by_machine" in value else "<any machine>"


StageTime = Annotated[
    Annotated[Random, Tag("<any machine>")] | Annotated[ByMachine, Tag("<by_machine>")], Discriminator(_time_shape)
]
Times = Annotated[dict[Name, StageTime], Field(min_length=1)]


class StepSpec(Section):
    stage: Name
    time: StageTime | None = None
    """The nominal time is this + quantity x `per_piece`. Each is drawn once per job."""
    per_piece: StageTime | None = None
    keep: dict[Name, Text] = {}
    """Headings and texts to carry through to the table of operations."""

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        time, per_piece = self.time, self.per_piece
        if time is None and per_piece is None:
            raise ValueError("needs a time, a per_piece or both")
        both_by_machine = isinstance(time, ByMachine) and isinstance(per_piece, ByMachine)
        if both_by_machine and time.by_machine.keys() != per_piece.by_machine.keys():  # type: ignore[union-attr]
            raise ValueError("must name the same machines under time and per_piece; a time may be 0")
        return self


Route = Annotated[list[StepSpec], Field(min_length=1)]
_BOTH = "has both route and times; keep route for steps in any order, or times for the order of the stages"


class ProductSpec(Section):
    name: Name
    share: Annotated[float, Field(ge=0, le=1e12)] = 1
    """Its weight in the mix of random arrivals."""
    times: Times | None = None
    """Nominal time per stage, drawn once per job. Jobs pass the stages in their order, and skip one left out."""
    route: Route | None = None
    """Instead of `times`: the steps in their order. A stage may come any number of times."""
    shuffle: bool = False
    """Whether each job does the steps in a random order of its own."""

    @model_validator(mode="after")
    def _has_one_route(self) -> Self:
        if self.times and self.route:
            raise ValueError(_BOTH)
        return self


class ArrivalsSpec(Section):
    count: int = Field(ge=0, le=limits.JOBS)
    between: Random
    weight: Random = 1
    quantity: Random | None = None
    """Rounded to whole pieces. Default: 1."""
    due_factor: Random | None = None
    """due = release + factor x nominal work. Default: no due dates."""
    notice: Amount = 0
    """How long before its release an order is announced."""
    prefix: Name = "order-"
    """Random orders are named by this and a number from 1."""


class ProgressSpec(Section):
    step: int = Field(1, ge=1)
    """The position in the route that the job has reached, from 1. The steps before it are done."""
    machine: Name | None = None
    """On which that step is running. Without it, the job waits for the step."""
    left: Amount | None = None
    """The time that the step still needs. Default: all of its time."""


class JobSpec(Section):
    id: Name
    product: Name | None = None
    times: Times | None = None
    """Replaces the product's times or route."""
    route: Route | None = None
    """Instead of `times`: the steps in their order. A stage may come any number of times."""
    shuffle: bool | None = None
    """Whether it does the steps in a random order. Default: as its product, if the route is the product's."""
    release: Release = 0
    due: Due | None = None
    weight: Weight = 1
    quantity: Pieces | None = None
    """The number of pieces, for steps with a `per_piece`. Default: 1."""
    lot: Pieces | None = None
    """Splits the order into jobs ID/1, ID/2 and so on, of at most this many pieces."""
    progress: (
        Annotated[
            Annotated[ProgressSpec, Tag("<mapping>")] | Annotated[Literal["done"], Tag("<plain>")],
            by_shape("the word done, or a mapping of step, machine and left"),
        ]
        | None
    ) = None
    """How far it has got at the start. An order that is `done` is left out."""
    keep: dict[Name, Text] = {}
    """Headings and texts to carry through to the outputs."""

    @model_validator(mode="after")
    def _has_one_route(self) -> Self:
        if self.product is None and self.times is None and self.route is None and self.progress != "done":
            raise ValueError("needs a product, times or a route")
        if self.lot and not self.quantity:
            raise ValueError("has a lot, so it needs a quantity")
        if self.times and self.route:
            raise ValueError(_BOTH)
        return self
