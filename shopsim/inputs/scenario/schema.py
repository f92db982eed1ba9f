"""The scenario file, key by key. The docstrings become the help texts of the JSON Schema."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, Tag, model_validator

from shopsim.domain.shop import Objective
from shopsim.inputs import limits
from shopsim.inputs.scenario.calendar_schema import CalendarSpec
from shopsim.inputs.scenario.distribution_schema import Random
from shopsim.inputs.scenario.event_schema import EventSpec
from shopsim.inputs.scenario.fields import Amount, Name, Release, Section, Spread, by_shape
from shopsim.inputs.scenario.header_schema import Header
from shopsim.inputs.scenario.order_schema import ArrivalsSpec, JobSpec, ProductSpec
from shopsim.inputs.scenario.signal_schema import SignalSpec, TagSpec
from shopsim.inputs.scenario.table_schema import BookSpec, File, RoutingsSpec, SetupsSpec, WorkCentresSpec

FORMAT = 1


def _lowered(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def _as_it_is(value: object) -> object:
    """For a setting that may be a table, whose rows have taken its place by the time that it is validated."""
    return value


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
    like: Name | None = None
    """Makes it a copy of another machine of the stage: the same work in the same times, breakdowns and calendar."""
    down_until: Release | None = None
    """It is down from the start until this time or date, and plans know that."""
    set_up_for: Name | None = None
    """The product or family that it is set up for at the start. Default: its first job needs no setup."""


class Noise(Section):
    cv: Spread
    """Actual time = nominal time x a lognormal factor with mean 1 and this coefficient of variation."""


NamedMachine = Annotated[
    Annotated[Name, Tag("<plain>")] | Annotated[MachineSpec, Tag("<mapping>")], by_shape("a name or a mapping")
]


class CrewSpec(Section):
    name: Name
    size: int = Field(1, ge=1, le=limits.PEOPLE)
    """How many people it has."""
    calendar: CalendarSpec | None = None
    """Merged with the shop's, like a stage's."""


class CrewUse(Section):
    name: Name
    needed_for: Annotated[Literal["setup", "all"], BeforeValidator(_lowered)] = Field("all", alias="for")
    """Whether a person is needed for setups alone, or for setups and processing."""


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
    """On a change of product or family: a time, or {from: {to: time}}."""
    buffer: Annotated[int, Field(ge=0)] | None = None
    """Places in front of the stage. Default: unlimited."""
    transport: Annotated[
        Annotated[Amount, Tag("<plain>")] | Annotated[dict[Name, Amount], Tag("<mapping>")],
        by_shape("a time, or a mapping of previous stage to time"),
    ] = 0
    """The time to get here from a job's previous stage: a time from every other stage, or {stage: time}."""
    calendar: CalendarSpec | None = None
    batch: int = Field(1, ge=1, le=limits.BATCH)
    """Up to so many jobs of one family start and end together on a machine, in the longest of their times."""
    crew: (
        Annotated[
            Annotated[Name, Tag("<plain>")] | Annotated[CrewUse, Tag("<mapping>")],
            by_shape("the name of a crew, or a mapping of name and for"),
        ]
        | None
    ) = None
    """Each machine needs one of its people while it sets up and processes, or with `for: setup` only to set up."""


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
    expire_session: Chance = 0
    """Of a session having timed out when a request comes."""
    expire_subscription: Chance = 0
    """Of a subscription timing out when it would publish."""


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
    crews: list[CrewSpec] = Field([], max_length=limits.MACHINES)
    """Pools of people, which stages share."""
    stages: Annotated[
        list[StageSpec],
        Field(min_length=1, max_length=limits.MACHINES),
        BeforeValidator(_as_it_is, json_schema_input_type=list[StageSpec] | str | WorkCentresSpec),
    ]
    """A list, or a table of work centres. Jobs with `times` pass them in this order."""
    setups: str | SetupsSpec | list[str | SetupsSpec] | None = None
    """Changeovers from a table, or from several: a list of from, to, time and perhaps stage, or a matrix."""
    families: list[Name] = []
    """Products and families that a setup may name, though no order has them."""
    products: list[ProductSpec] = Field([], max_length=limits.PRODUCTS)
    routings: (
        Annotated[
            Annotated[File, Tag("<plain>")] | Annotated[RoutingsSpec, Tag("<mapping>")],
            by_shape("the path of a table, or its file and settings"),
        ]
        | None
    ) = None
    """The routes of products, from a CSV or xlsx table."""
    arrivals: ArrivalsSpec | None = None
    """Random orders."""
    jobs: Annotated[
        Annotated[list[JobSpec], Field(max_length=limits.JOBS), Tag("<list>")]
        | Annotated[File, Tag("<plain>")]
        | Annotated[BookSpec, Tag("<mapping>")],
        by_shape("a list of jobs or an order book"),
    ] = []
    """Orders known from time 0: a list, the path of an order book, or its file and settings."""
    events: list[EventSpec] = []
    """Scripted outages, cancellations, rush orders and changes of due date."""
    signals: list[SignalSpec] = Field([], max_length=limits.SIGNALS)
    """For shopsim serve: analogue values that follow the machines' states."""
    tags: list[TagSpec] = Field([], max_length=limits.SIGNALS)
    """For shopsim serve: variables that clients may write."""
    faults: FaultsSpec | None = None
    """Probabilities of faults on the OPC UA link."""
    endless: bool = False
    """For shopsim serve: random orders never stop, and an empty shop stays up."""
