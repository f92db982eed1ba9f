"""How products, orders and their routes are written in a scenario file."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from shopsim.domain.inspection import Inspection, expected_passes
from shopsim.inputs import limits
from shopsim.inputs.scenario.distribution_schema import Random
from shopsim.inputs.scenario.fields import (
    Amount,
    Due,
    Name,
    Pieces,
    Probability,
    Release,
    Section,
    Text,
    Weight,
    as_list,
    by_shape,
)


class ByMachine(Section):
    by_machine: dict[Name, Random] = Field(min_length=1)
    """A machine left out is not eligible."""


def _time_shape(value: Any) -> str:
    return "<by_machine>" if isinstance(value, dict) and "by_machine" in value else "<any machine>"


StageTime = Annotated[
    Annotated[Random, Tag("<any machine>")] | Annotated[ByMachine, Tag("<by_machine>")], Discriminator(_time_shape)
]
Times = Annotated[dict[Name, StageTime], Field(min_length=1)]


class ReworkSpec(Section):
    chance: Probability
    first: int | None = Field(None, ge=1, alias="from")
    """The step that the job goes back to, by its position in the route from 1. Default: this one."""


class StepSpec(Section):
    stage: Name
    time: StageTime | None = None
    """The nominal time is this + quantity x `per_piece`. Each is drawn once per job."""
    per_piece: StageTime | None = None
    family: Name | None = None
    """Decides setups and batches. Default: the product."""
    rework: Annotated[
        Annotated[Probability, Tag("<plain>")] | Annotated[ReworkSpec, Tag("<mapping>")],
        by_shape("a chance, or a mapping of chance and from"),
    ] = 0
    """The chance that a job has to do this step again, or with `from` all steps from an earlier one."""
    scrap: Probability = 0
    """The chance that a job is scrapped at the end of this step."""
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

    @model_validator(mode="after")
    def _can_be_passed(self) -> Self:
        chance, _ = self._loop
        if chance == 1:
            raise ValueError("is reworked every time, so the loop cannot end; give rework a chance below 1")
        if chance + self.scrap > 1 + 1e-12:
            raise ValueError("has chances of rework and scrap that add up to more than 1")
        return self

    @property
    def _loop(self) -> tuple[float, int | None]:
        """The chance of rework, and the step that it goes back to if one is named."""
        if isinstance(self.rework, ReworkSpec):
            return self.rework.chance, self.rework.first
        return self.rework, None

    def inspection(self, position: int) -> Inspection | None:
        """For the step at this position of its route, from 1."""
        chance, first = self._loop
        back = position - first if chance and first else 0
        return Inspection(chance, self.scrap, back) if chance or self.scrap else None


def _with_sound_loops(route: list[StepSpec]) -> list[StepSpec]:
    inspections = [step.inspection(position) for position, step in enumerate(route, 1)]
    for position, inspection in enumerate(inspections, 1):
        if inspection and inspection.back < 0:
            later = position - inspection.back
            raise ValueError(
                f"has rework from step {later} in step {position}; it can only go back, to 1 to {position}"
            )
    for position, passes in enumerate(expected_passes(inspections), 1):
        if not -1e-6 < passes <= limits.PASSES:
            cause = f"a job would do step {position} more than {limits.PASSES:,} times on average"
            raise ValueError(f"has a loop that as good as never ends: {cause}; lower the chances of rework")
    return route


Route = Annotated[list[StepSpec], Field(min_length=1), AfterValidator(_with_sound_loops)]
RANDOM_ORDER = "has its steps in a random order, so rework cannot go back to an earlier one; leave out its from"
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
    family: Name | None = None
    """Of the steps that name none."""

    @model_validator(mode="after")
    def _has_one_route(self) -> Self:
        if self.times and self.route:
            raise ValueError(_BOTH)
        inspections = (step.inspection(position) for position, step in enumerate(self.route or (), 1))
        if self.shuffle and any(own and own.back for own in inspections):
            raise ValueError(RANDOM_ORDER)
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
    hold: bool = False
    """Whether it is on hold at that step, and so not planned."""


class JobSpec(Section):
    id: Name
    product: Name | None = None
    times: Times | None = None
    """Replaces the product's times or route."""
    route: Route | None = None
    """Instead of `times`: the steps in their order. A stage may come any number of times."""
    shuffle: bool | None = None
    """Whether it does the steps in a random order. Default: as its product, if the route is the product's."""
    family: Name | None = None
    """Of the steps that name none."""
    after: Annotated[list[Name], BeforeValidator(as_list, json_schema_input_type=list[Name] | Name)] = []
    """The orders that must be complete before it starts."""
    release: Release = 0
    due: Due | None = None
    weight: Weight = 1
    quantity: Pieces | None = None
    """The number of pieces, for steps with a `per_piece`. Default: 1."""
    lot: Pieces | None = None
    """Splits the order into jobs ID/1, ID/2 and so on, of at most this many pieces."""
    progress: (
        Annotated[
            Annotated[ProgressSpec, Tag("<mapping>")] | Annotated[Literal["done", "hold"], Tag("<plain>")],
            by_shape("the word done or hold, or a mapping of step, machine and left"),
        ]
        | None
    ) = None
    """How far it has got at the start. An order that is `done` is left out, and one on `hold` is not planned."""
    keep: dict[Name, Text] = {}
    """Headings and texts to carry through to the outputs."""

    @model_validator(mode="after")
    def _has_one_route(self) -> Self:
        if self.product is None and self.times is None and self.route is None and not isinstance(self.progress, str):
            raise ValueError("needs a product, times or a route")
        if self.lot and not self.quantity:
            raise ValueError("has a lot, so it needs a quantity")
        if self.times and self.route:
            raise ValueError(_BOTH)
        return self
