"""The columns of times in a table, each read in its unit."""

from functools import partial
from statistics import median
from typing import Any

from shopsim.domain.errors import suggest
from shopsim.domain.timescale import SECONDS
from shopsim.inputs import limits
from shopsim.inputs.names import loose
from shopsim.inputs.tables.cells import Work, as_text, is_empty, is_number
from shopsim.inputs.tables.columns import Column
from shopsim.inputs.tables.layout import TIMES
from shopsim.inputs.tables.table import Table
from shopsim.inputs.units import DAY, TimeUnit, read_unit, split_heading


class TimeColumns:
    """A cell's unit is the first of: its own, the scenario's `units`, a column or a row of units, the heading's."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.names = {column: name for name, column in table.layout.places.items()}
        self.names |= {table.fields[name]: name for name in (*TIMES, "time_left") if name in table.fields}
        self._stated: dict[Column, TimeUnit] = {}
        for key, unit in table.spec.units.items():
            columns = [
                column for column, name in self.names.items() if loose(key) in map(loose, (name, column.heading))
            ]
            if key == "time" and not columns:  # it stands for all stages or families that name no unit
                columns = [c for c in table.layout.places.values() if not self.has_unit(c) and c not in self._stated]
            elif not columns:
                hint = suggest(key, self.names.values())
                table.report(None, f'{table.kind}.units names "{key}", which is no column of times; {hint}')
            if unit:
                self._stated |= dict.fromkeys(columns, unit)
            elif columns:
                self._ask_for_the_unit(key, columns)

    def of_steps(self) -> list[Work | None]:
        """For each row of a long table, its times together; None if it has none."""
        table = self._table
        totals, *others = [self.read(table.fields[name]) for name in TIMES if name in table.fields]
        for times in others:
            totals = [one.plus(two) if one and two else one or two for one, two in zip(totals, times, strict=True)]
        if "base_quantity" not in table.fields:
            return totals
        bases = zip(totals, table.field("base_quantity", self._base_quantity), strict=True)
        return [Work(work[0], work[1] / base) if work and work[1] and base else work for work, base in bases]

    def read(self, column: Column) -> list[Work | None]:
        table, usual = self._table, self._unit_of(column)
        per_piece = self.names[column] == "per_piece" or split_heading(column.title).per_piece
        work = partial(table.numbers.work, per_piece=per_piece)
        if column in self._stated or (beside := self._unit_column_of(column)) is None:
            return table.read(column, partial(work, unit=self._for_its_pieces(usual, column)))
        units = table.read(beside, _unit)

        def read(pair: tuple[Any, TimeUnit | None]) -> Work | None:
            return None if is_empty(pair[0]) else work(pair[0], self._for_its_pieces(pair[1] or usual, column))

        return table.convert(column, list(zip(column.cells, units, strict=True)), read)

    def has_unit(self, column: Column) -> bool:
        """Whether the table itself gives it, so that the scenario's is not needed."""
        given = self._unit_column_of(column) or not is_empty(column.unit) or self._unit_in_heading(column)
        return bool(given) or not column.has(lambda cell: is_number(cell) and as_text(cell).strip("0.,"))

    def _unit_of(self, column: Column) -> TimeUnit | None:
        """Of a whole column; None for the scenario's."""
        if column in self._stated:
            return self._stated[column]
        unit = self._unit_in_heading(column) if is_empty(column.unit) else read_unit(column.unit)
        if unit is None and not is_empty(column.unit):
            self._table.report(None, f'column "{column.heading}": "{column.unit}" under it is not a unit of time')
        elif unit and unit.seconds == DAY:
            cause = "is in days, which may be 24 hours or a day's shifts; give it in hours"
            self._table.report(None, f'column "{column.heading}" {cause}', column)
            return None
        return unit

    def _unit_in_heading(self, column: Column) -> TimeUnit | None:
        """A stage may be called Line H. The unit of a matrix stands in its corner."""
        if loose(column.title) != loose(self.names[column]):
            return split_heading(column.title).unit
        return split_heading(self._table.fields["from"].title).unit if "from" in self._table.fields else None

    def _for_its_pieces(self, unit: TimeUnit | None, column: Column) -> TimeUnit | None:
        """A heading such as `Run per 100` holds beside a unit that counts no pieces."""
        pieces = split_heading(column.title).pieces
        if pieces < 2 or (unit and unit.per_piece):
            return unit
        return TimeUnit(unit.seconds if unit else SECONDS[self._table.around.context.scale.unit], pieces)

    def _unit_column_of(self, column: Column) -> Column | None:
        """The one to its right or, if its heading names no unit, the only one."""
        columns, units = self._table.columns, self._table.layout.units
        if beside := [other for other in columns[columns.index(column) + 1 :][:1] if other in units]:
            return beside[0]
        return units[0] if len(units) == 1 and not split_heading(column.title).unit else None

    def _ask_for_the_unit(self, key: str, columns: list[Column]) -> None:
        """Hours are likely where the numbers would be very short minutes."""
        numbers = [self._table.numbers.number(cell) for cell in columns[0].filled if is_number(cell)]
        is_short = median(numbers or [1]) < (0.2 if self.names[columns[0]] == "per_piece" else 5)
        units = ("hours", "minutes", "seconds") if is_short else ("minutes", "hours", "seconds")
        answers = {unit: {"units": {key: unit}} for unit in units}
        if self.names[columns[0]] == "per_piece":
            answers |= {unit: {"units": {key: unit}} for unit in ("pieces an hour", "hours per 100 pieces")}
        self._table.ask(f"units.{key}", f'In what unit is column "{columns[0].heading}"?', columns[:1], answers)

    def _base_quantity(self, cell: Any) -> float:
        if not (pieces := self._table.numbers.amount(cell, limits.PIECES)):
            raise ValueError(f"must be above 0, not {cell}")
        return pieces


def _unit(cell: Any) -> TimeUnit:
    if (unit := read_unit(as_text(cell))) is None:
        raise ValueError(f'"{cell}" is not a unit of time such as min or h')
    return unit
