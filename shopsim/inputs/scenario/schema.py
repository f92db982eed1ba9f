"""The scenario file, key by key. The docstrings become the help texts of the JSON Schema."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from shopsim.domain.errors import suggest
from shopsim.domain.shop import Objective
from shopsim.domain.timescale import TimeScale, Unit
from shopsim.inputs import limits
from shopsim.inputs.scenario.calendar_schema import CalendarSpec
from shopsim.inputs.scenario.distribution_schema import Random
from shopsim.inputs.scenario.fields import (
    Amount,
    Due,
    Instant,
    Name,
    Positive,
    Release,
    Section,
    Spread,
    Weight,
    by_shape,
)
from shopsim.inputs.tables.dates import DateOrder, read_date

FORMAT = 1


class BreakdownsSpec(Section):
    between: Random | None = None
    """From the end of a repair to the next failure."""
    repair: Random | None = None
    clock: Literal["calendar", "busy"] = "calendar"
    """Whether `between` counts all time, or only setup and processing."""
    work: Literal["resume", "restart"] = "resume"
    """What happens to interrupted processing."""

    @model_validator(mode="after")
    def _both(self) -> Self:
        if (self.between is None) != (self.repair is None):
            raise ValueError("needs both between and repair")
        if self.between == 0:
            raise ValueError("needs a time between failures above 0")
        return self


class MachineSpec(Section):
    name: Name
    breakdowns: BreakdownsSpec | None = None
    """Replaces the stage's."""
    calendar: CalendarSpec | None = None


class Noise(Section):
    cv: Spread
    """Actual time = nominal time x a lognormal factor with mean 1 and this coefficient of variation."""


NamedMachine = Annotated[
    Annotated[Name, Tag("<plain>")] | Annotated[MachineSpec, Tag("<mapping>")], by_shape("a name or a mapping")
]


class StageSpec(Section):
    name: Name
    machines: Annotated[
        Annotated[int, Field(ge=1, le=limits.MACHINES), Tag("<plain>")]
        | Annotated[list[NamedMachine], Field(min_length=1), Tag("<list>")],
        by_shape("a number of machines or a list of names"),
    ] = 1
    """A number, which gives STAGE-1, STAGE-2 and so on, or a list. A machine may be listed in several stages."""
    noise: Noise | None = None
    breakdowns: BreakdownsSpec | None = None
    """Each machine fails on its own."""
    setup: Annotated[
        Annotated[Amount, Tag("<plain>")] | Annotated[dict[Name, dict[Name, Amount]], Tag("<mapping>")],
        by_shape("a time, or a mapping of product to product to time"),
    ] = 0
    """On a change of product: a time, or {from: {to: time}}."""
    buffer: Annotated[int, Field(ge=0)] | None = None
    """Places in front of the stage. Default: unlimited."""
    transport: Annotated[
        Annotated[Amount, Tag("<plain>")] | Annotated[dict[Name, Amount], Tag("<mapping>")],
        by_shape("a time, or a mapping of previous stage to time"),
    ] = 0
    """The time to get here from a job's previous stage: a time from every other stage, or {stage: time}."""
    calendar: CalendarSpec | None = None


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
    time: StageTime
    """The nominal time, drawn once per job."""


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
        if self.times is None and self.route is None:
            raise ValueError("needs times or a route")
        if self.times and self.route:
            raise ValueError(_BOTH)
        return self


class ArrivalsSpec(Section):
    count: int = Field(ge=0, le=limits.JOBS)
    between: Random
    weight: Random = 1
    due_factor: Random | None = None
    """due = release + factor x nominal work. Default: no due dates."""
    notice: Amount = 0
    """How long before its release an order is announced."""
    prefix: Name = "order-"
    """Random orders are named by this and a number from 1."""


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

    @model_validator(mode="after")
    def _has_one_route(self) -> Self:
        if self.product is None and self.times is None and self.route is None:
            raise ValueError("needs a product, times or a route")
        if self.times and self.route:
            raise ValueError(_BOTH)
        return self


class BookSpec(Section):
    file: str
    """A CSV or xlsx order book, relative to the scenario."""
    columns: dict[Name, Name] = {}
    """Our name (job, due, step, a stage, ...) to the heading in the file."""
    ignore: list[Name] = []
    """Headings to leave unread."""
    sheet: Name | None = None
    encoding: str | None = None
    separator: Annotated[str, Field(pattern=r"^(tab|.)$")] | None = None
    decimal: Literal["point", "comma"] | None = None
    serial_dates: bool | None = None
    """Whether numbers under release and due are a spreadsheet's day numbers."""


class OutageSpec(Section):
    at: Instant
    machine: Name
    down_for: Positive


class CancelSpec(Section):
    at: Instant
    cancel: Name


class RushSpec(Section):
    at: Instant
    rush: JobSpec
    """An order that nobody knows of until this time."""


class AmendSpec(Section):
    at: Instant
    job: Name
    due: Due | None = None
    weight: Weight | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.due is None and self.weight is None:
            raise ValueError("needs a new due or weight")
        return self


def _event_kind(value: Any) -> str | None:
    keys = value if isinstance(value, dict) else ()
    kinds = {"machine": "outage", "down_for": "outage", "cancel": "cancel", "rush": "rush", "job": "amend"}
    return next((f"<{kind}>" for key, kind in kinds.items() if key in keys), None)


EventSpec = Annotated[
    Annotated[OutageSpec, Tag("<outage>")]
    | Annotated[CancelSpec, Tag("<cancel>")]
    | Annotated[RushSpec, Tag("<rush>")]
    | Annotated[AmendSpec, Tag("<amend>")],
    Discriminator(
        _event_kind,
        custom_error_type="shape",
        custom_error_message="needs at, and one of: machine with down_for, cancel, rush, job with due or weight",
    ),
]


Chance = Annotated[float, Field(ge=0, lt=1)]


class FaultsSpec(Section):
    drop: Chance = 0
    """Of a notification never being sent."""
    duplicate: Chance = 0
    """Of a notification being sent twice."""
    delay: Chance = 0
    """Of a notification coming `delay_seconds` late."""
    delay_seconds: float = Field(1, gt=0, le=3600)
    reorder: Chance = 0
    """Of a notification being overtaken by the next."""
    lose_reply: Chance = 0
    """Of a method being carried out, but not answered."""
    cut: Chance = 0
    """Of the connection breaking at a method call or a notification."""
    bad_value: Chance = 0
    """Of a machine's value having the status Bad."""
    uncertain_value: Chance = 0
    """Of a machine's value having the status Uncertain."""
    reject: Chance = 0
    """Of an order or a step being turned down for now."""


def _date(value: Any, info: ValidationInfo) -> Any:
    date = read_date(str(value), info.data.get("date_order"))
    if not 1900 <= date.year <= 3000:
        raise ValueError("must lie between the years 1900 and 3000")
    return date


class Header(Section):
    """The settings that say how to read all other times."""

    model_config = ConfigDict(extra="ignore")

    time_unit: Unit = "minute"
    """The unit of every time in the file."""
    resolution: float = Field(0.01, ge=1e-6, le=1e6)
    """One tick. Times are rounded to it."""
    date_order: DateOrder | None = None
    """How to read 03/04/2026."""
    start: Annotated[datetime, BeforeValidator(_date), WithJsonSchema({"type": "string"})] | None = None
    """The date and time of time 0. Default: some Monday at 00:00."""
    timezone: str = "UTC"
    """An IANA name such as Europe/Berlin."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name != "UTC" and name not in (zones := available_timezones()):
            raise ValueError(f'"{name}" is not a time zone; {suggest(name, sorted(zones))}')
        return name

    @property
    def scale(self) -> TimeScale:
        if self.start is None:
            return TimeScale(self.time_unit, self.resolution)
        start = self.start if self.start.tzinfo else self.start.replace(tzinfo=ZoneInfo(self.timezone))
        return TimeScale(self.time_unit, self.resolution, start, self.timezone)


class ScenarioSpec(Header):
    """A shopsim scenario."""

    model_config = ConfigDict(extra="forbid", title="shopsim scenario")

    format: int = Field(FORMAT, ge=1, le=FORMAT)
    """The version of this file format."""
    name: Name | None = None
    """Default: the file's name."""
    flow: Literal["standard", "no-wait"] = "standard"
    objective: Objective | None = None
    """Default: weighted-tardiness if there are due dates, else makespan."""
    calendar: CalendarSpec | None = None
    stages: list[StageSpec] = Field(min_length=1, max_length=limits.MACHINES)
    """Jobs with `times` pass them in this order."""
    products: list[ProductSpec] = Field([], max_length=limits.PRODUCTS)
    arrivals: ArrivalsSpec | None = None
    """Random orders."""
    jobs: Annotated[
        Annotated[list[JobSpec], Field(max_length=limits.JOBS), Tag("<list>")]
        | Annotated[str, Tag("<plain>")]
        | Annotated[BookSpec, Tag("<mapping>")],
        by_shape("a list of jobs or an order book"),
    ] = []
    """Orders known from time 0: a list, the path of an order book, or its file and settings."""
    events: list[EventSpec] = []
    """Scripted outages, cancellations, rush orders and changes of due date."""
    faults: FaultsSpec | None = None
    """Probabilities of faults on the OPC UA link."""
    endless: bool = False
    """For shopsim serve: random orders never stop, and an empty shop stays up."""
