"""How a scenario file names a table, and says how to read it."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from shopsim.inputs.scenario.fields import Name, Section, as_list
from shopsim.inputs.scenario.tree import is_data_frame
from shopsim.inputs.units import TimeUnit, read_unit, refuse_days

OPEN = "?"  # in a draft, the value of a setting that somebody has yet to give


def _file(value: Any) -> Any:
    if not (isinstance(value, str) or is_data_frame(value)):
        raise ValueError("must be the path of a CSV or xlsx file")
    return value


def _unit(value: Any) -> TimeUnit | None:
    if value == OPEN:
        return None
    if (unit := read_unit(str(value))) is None:
        raise ValueError(f'"{value}" is not a unit; choose from seconds, minutes, hours, pieces an hour')
    refuse_days(unit, f'"{value}"')
    return unit


def _pairs(value: Any) -> Any:
    names = as_list(value)
    return {str(name): name for name in names} if isinstance(names, list) else value


File = Annotated[Any, AfterValidator(_file), WithJsonSchema({"type": "string"})]
Unit = Annotated[TimeUnit | None, BeforeValidator(_unit), WithJsonSchema({"type": "string"})]
Names = Annotated[list[Name], Field(min_length=1), BeforeValidator(as_list, json_schema_input_type=list[Name] | Name)]
Pairs = Annotated[dict[Name, Name], Field(min_length=1), BeforeValidator(_pairs, json_schema_input_type=Any)]


class FileSpec(Section):
    file: File
    """A CSV or xlsx file, relative to the scenario. In Python, a DataFrame too."""
    sheet: Name | None = None
    encoding: str | None = None
    separator: Annotated[str, Field(pattern=r"^(tab|.)$")] | None = None


class JoinSpec(FileSpec):
    on: Pairs
    """The heading that both tables have, or several; or a heading of the first table to that of this one."""


class TableSpec(FileSpec):
    columns: dict[Name, Names] = {}
    """Our name (job, due, step, per_piece, a stage, ...) to the heading in the file. An id may have several."""
    units: dict[Name, Unit] = {}
    """Our name or the heading of a column of times, to seconds, minutes, hours or pieces an hour."""
    values: dict[Name, dict[Name, Name]] = {}
    """Our name or a heading, to what its cells stand for. The word empty stands for an empty cell."""
    where: dict[Name, Names] = {}
    """A heading to a value or several. Only the rows that have one of them are read."""
    join: list[JoinSpec] = []
    """Tables whose columns are added to the rows with the same key."""
    keep: list[Name] = []
    """Headings of columns to carry through to the outputs."""
    ignore: list[Name] = []
    """Headings to leave unread."""
    undecided: list[Name] = []
    """Headings that are a question until they are mapped, filtered by, kept or ignored. A draft may have some."""
    decimal: Literal["point", "comma"] | None = None


class RoutingsSpec(TableSpec):
    step_order: Literal["rows", "stages", "?"] | None = None
    """Without a column of steps: whether they go by the table's rows, or by the scenario's stages."""
    empty_times: Literal["skip"] | None = None
    """With skip, an empty time per piece is 0, and a step without any time is left out."""


class BookSpec(RoutingsSpec):
    serial_dates: bool | None = None
    """Whether numbers under release and due are a spreadsheet's day numbers, or else times since the start."""
    date_format: Literal["weeks", "yymmdd", "ddmmyy", "mmddyy"] | None = None
    """What numbers under release and due are, if neither."""
    most_urgent: Literal["lowest", "highest"] | None = None
    """Which number under weight, or under a priority, is the most urgent."""
    due_of_steps: Literal["latest"] | None = None
    """With latest, the steps of an order may differ in their due dates, and the latest is the order's."""
    unrouted: Literal["hold"] | None = None
    """With hold, an order that has no route is listed and not planned."""


class WorkCentresSpec(TableSpec):
    each: dict[str, Any] = {}
    """Settings for every stage of the table, such as noise."""
    also: list[dict[str, Any]] = []
    """Further stages, and further settings for those of the table with the same name."""


class SetupsSpec(TableSpec):
    stage: Names | None = None
    """The stages that it is for, if it has no column for that. Default: all that have no setup of their own."""
