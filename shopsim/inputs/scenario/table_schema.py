"""How a scenario file names a table, and says how to read it."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema

from shopsim.inputs.scenario.fields import Name, Section
from shopsim.inputs.tables.units import TimeUnit, read_unit, refuse_days


def _unit(value: Any) -> TimeUnit:
    if (unit := read_unit(str(value))) is None:
        raise ValueError(f'"{value}" is not a unit; choose from seconds, minutes, hours, pieces an hour')
    refuse_days(unit, f'"{value}"')
    return unit


Unit = Annotated[TimeUnit, BeforeValidator(_unit), WithJsonSchema({"type": "string"})]


class TableSpec(Section):
    file: str
    """A CSV or xlsx file, relative to the scenario."""
    columns: dict[Name, Name] = {}
    """Our name (job, due, step, per_piece, a stage, ...) to the heading in the file."""
    units: dict[Name, Unit] = {}
    """Our name or the heading of a column of times, to seconds, minutes, hours or pieces an hour."""
    keep: list[Name] = []
    """Headings of columns to carry through to the outputs."""
    ignore: list[Name] = []
    """Headings to leave unread."""
    sheet: Name | None = None
    encoding: str | None = None
    separator: Annotated[str, Field(pattern=r"^(tab|.)$")] | None = None
    decimal: Literal["point", "comma"] | None = None


class BookSpec(TableSpec):
    serial_dates: bool | None = None
    """Whether numbers under release and due are a spreadsheet's day numbers."""
    most_urgent: Literal["lowest", "highest"] | None = None
    """Which number under weight, or under a priority, is the most urgent."""
