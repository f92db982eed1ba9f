"""The columns of times in a table, each read in its unit."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from shopsim.domain.errors import suggest
from shopsim.domain.timescale import SECONDS
from shopsim.inputs.names import loose
from shopsim.inputs.tables.cells import Work, as_text, is_empty
from shopsim.inputs.tables.columns import TIMES
from shopsim.inputs.tables.headings import names_a_unit
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.units import DAY, TimeUnit, read_unit, split_heading


class TimeColumns:
    """A cell's unit is the first of: its own, the scenario's `units`, a column or a row of units, the heading's."""

    def __init__(self, table: Table) -> None:
        self._table = table
        layout = table.layout
        self._names = {index: name for name, index in layout.places.items()}
        self._names |= {layout.fields[name]: name for name in (*TIMES, "time_left") if name in layout.fields}
        self._stated = self._stated_units()
        taken = {*layout.fields.values(), *layout.places.values()}
        self.unit_columns = [i for i in range(len(table.headings)) if i not in taken and self._holds_units(i)]

    def of_steps(self) -> list[Work | None]:
        """For each row of a long table, its times together; None if it has none."""
        table = self._table
        columns = [self.read(table.layout.fields[name]) for name in TIMES if name in table.layout.fields]
        totals = columns[0]
        for column in columns[1:]:
            totals = [
                one.plus(other) if one and other else one or other for one, other in zip(totals, column, strict=True)
            ]
        bases = table.field("base_quantity", self._base_quantity)
        return [
            Work(work.fixed, work.per_piece / base) if work and work.per_piece and base else work
            for work, base in zip(totals, bases, strict=True)
        ]

    def read(self, index: int) -> list[Work | None]:
        table = self._table
        per_piece = self._names[index] == "per_piece" or split_heading(table.headings[index]).per_piece
        if index not in self._stated and (beside := self._unit_column_of(index)) is not None:
            table.used.add(beside)
            return self._read_with_units(index, table.cells(beside), per_piece)
        unit = self._for_its_pieces(self._unit_of(index), index)
        return table.column(index, partial(table.numbers.work, unit=unit, per_piece=per_piece))

    def has_units_beside(self, index: int) -> bool:
        """Whether the table itself gives a column's units, in a row or a column of them."""
        return self._unit_column_of(index) is not None or not all(
            map(is_empty, self._table.unit_row[index : index + 1])
        )

    def _unit_of(self, index: int) -> TimeUnit | None:
        """Of a whole column; None for the scenario's."""
        if index in self._stated:
            return self._stated[index]
        table, heading = self._table, self._table.headings[index]
        below = as_text(table.unit_row[index]) if index < len(table.unit_row) else ""
        if not is_empty(below):
            if (unit := read_unit(below)) is None:
                table.report(table.header_line, f'column "{heading}": "{below}" under it is not a unit of time')
            return unit
        is_name = loose(heading) == loose(self._names[index])  # a stage may be called Line H
        unit = None if is_name else split_heading(heading).unit
        if unit and unit.seconds == DAY:
            cause = "is in days, which may be 24 hours or a day's shifts; give it in hours"
            table.report(table.header_line, f'column "{heading}" {cause}')
            return None
        if unit and (unit.rate or unit.pieces > 1 or unit.seconds != SECONDS[table.around.context.scale.unit]):
            confirm = f"confirm that under {table.kind}.units"
            table.warn(table.header_line, f'column "{heading}" is read in {unit.name}, by its heading; {confirm}')
        return unit

    def _for_its_pieces(self, unit: TimeUnit | None, index: int) -> TimeUnit | None:
        """A heading such as `Run per 100` holds beside a unit that counts no pieces."""
        pieces = split_heading(self._table.headings[index]).pieces
        if pieces < 2 or (unit and unit.per_piece):
            return unit
        return TimeUnit(unit.seconds if unit else SECONDS[self._table.around.context.scale.unit], pieces)

    def _read_with_units(self, index: int, units: Sequence[Any], per_piece: bool) -> list[Work | None]:
        table, usual = self._table, self._unit_of(index)

        def read(pair: tuple[Any, Any]) -> Work | None:
            cell, unit = pair
            own = self._for_its_pieces(read_unit(as_text(unit)) or usual, index)
            return None if is_empty(cell) else table.numbers.work(cell, own, per_piece)

        return table.convert(index, list(zip(table.cells(index), units, strict=True)), read)

    def _stated_units(self) -> dict[int, TimeUnit]:
        table, units = self._table, {}
        columns = {loose(text): i for i, name in self._names.items() for text in (table.headings[i], name)}
        for name, unit in table.spec.units.items():
            if loose(name) in columns:
                units[columns[loose(name)]] = unit
            else:
                hint = suggest(name, self._names.values())
                table.report(
                    table.header_line, f'{table.kind}.units names "{name}", which is no column of times; {hint}'
                )
        return units

    def _holds_units(self, index: int) -> bool:
        """One that mixes units of time with other words counts too, so that those are refused and not passed over."""
        table = self._table
        if not names_a_unit(table.headings[index]) or loose(table.headings[index]) in map(loose, table.spec.ignore):
            return False
        if not any(read_unit(as_text(cell)) for cell in table.filled(index)):
            return False
        table.column(index, _unit)
        table.used.discard(index)
        return True

    def _unit_column_of(self, index: int) -> int | None:
        """The one to its right or, if its heading names no unit, the only one."""
        if index + 1 in self.unit_columns:
            return index + 1
        has_own = split_heading(self._table.headings[index]).unit
        return self.unit_columns[0] if len(self.unit_columns) == 1 and not has_own else None

    def _base_quantity(self, cell: Any) -> float:
        if (pieces := self._table.numbers.pieces(cell)) <= 0:
            raise ValueError(f"must be above 0, not {cell}")
        return pieces


def _unit(cell: Any) -> TimeUnit:
    if (unit := read_unit(as_text(cell))) is None:
        raise ValueError(f'"{cell}" is not a unit of time such as min or h')
    return unit
