"""The columns of times in a table, each read in its unit."""

import re
from functools import partial
from math import inf
from statistics import median
from typing import Any

from shopsim.domain.errors import suggest
from shopsim.domain.timescale import SECONDS
from shopsim.inputs import limits
from shopsim.inputs.names import loose
from shopsim.inputs.tables.cells import Numbers, Work, as_text, is_amount, is_empty, is_number
from shopsim.inputs.tables.columns import Column
from shopsim.inputs.tables.layout import TIMES
from shopsim.inputs.tables.table import Table
from shopsim.inputs.units import DAY, TimeUnit, read_unit, split_heading

_PER_LOT = re.compile(r"(?i) ?(per|pro|je|/) ?(lot|order|batch|job|los|auftrag|fix(ed)?)$")
_BASES = {"1": "the time is for one piece", "100": "for 100 pieces", "1000": "for 1,000", "lot": "for the whole order"}
_UNITS = [f"{unit} per {what}" for what in ("piece", "lot") for unit in ("minutes", "hours", "seconds")]
_UNITS += ["pieces per hour", "pieces per minute", "hours per 100 pieces", "hours per 1000 pieces"]


class TimeColumns:
    """A cell's unit is the first of: its own, the scenario's `units`, a column or a row of units, the heading's."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.names = dict(table.layout.places)
        self.names |= {table.fields[name]: name for name in (*TIMES, "time_left") if name in table.fields}
        self._stated: dict[Column, TimeUnit] = {}
        for key, unit in table.spec.units.items():
            self._state_unit(key, unit)

    def _state_unit(self, key: str, unit: TimeUnit | None) -> None:
        """`time` also stands for all stages or families. Those with a unit only learn if it is per piece."""
        table, places = self._table, self._table.layout.places
        columns = [column for column, name in self.names.items() if loose(key) in map(loose, (name, column.heading))]
        if is_for_all := key == "time" and not columns:
            columns = [c for c in places if c not in self._stated and not split_heading(c.title).per_piece]
        elif not columns:
            hint = suggest(key, self.names.values())
            table.report(None, f'{table.kind}.units names "{key}", which is no column of times; {hint}')
        for column in columns:
            if unit is None:
                return self._ask_for_the_unit(key, column)
            given = self._unit_in_heading(column) if is_for_all else None
            self._stated[column] = given._replace(pieces=unit.pieces) if given else unit
        return None

    def of_steps(self) -> list[Work | None]:
        """For each row of a long table, its times together; None if it has none."""
        table = self._table
        totals = self.together([table.fields[name] for name in TIMES if name in table.fields])
        if (column := table.fields.get("base_quantity")) is None:
            return totals
        table.ask_about_words(column, lambda cell: is_amount(cell) or _base_in(cell), lambda _: _BASES.items())
        bases = table.read(column, partial(_base_quantity, table.numbers(column)))
        return [_for_one_piece(work, base) if work and base else work for work, base in zip(totals, bases, strict=True)]

    def together(self, columns: list[Column]) -> list[Work | None]:
        totals, *others = map(self.read, columns)
        for times in others:
            totals = [one.plus(two) if one and two else one or two for one, two in zip(totals, times, strict=True)]
        return totals

    def read(self, column: Column) -> list[Work | None]:
        table, usual = self._table, self._unit_of(column)
        per_piece = self.names[column] == "per_piece" or split_heading(column.title).per_piece
        work = table.numbers(column).work
        if column in self._stated or (beside := self._unit_column_of(column)) is None:
            return table.read(column, partial(work, unit=self._for_its_pieces(usual, column), per_piece=per_piece))
        table.ask_about_words(beside, _unit_in, lambda _: zip(_UNITS, _UNITS, strict=True))

        def read(pair: tuple[Any, Any]) -> Work | None:
            unit, is_for_a_lot = self._for_its_pieces(_unit_in(pair[1]) or usual, column), _PER_LOT.search(str(pair[1]))
            return None if is_empty(pair[0]) else work(pair[0], unit, per_piece and not is_for_a_lot)

        return table.convert(column, list(zip(column.cells, beside.cells, strict=True)), read)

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
        """The one that is mapped, the one to its right or, if its heading names no unit, the only one."""
        columns, units, fields = self._table.columns, self._table.layout.units, self._table.fields
        if "unit" in fields and column is fields.get("per_piece", fields.get("time")):
            return fields["unit"]
        if beside := [other for other in columns[columns.index(column) + 1 :][:1] if other in units]:
            return beside[0]
        return units[0] if len(units) == 1 and not split_heading(column.title).unit else None

    def _ask_for_the_unit(self, key: str, column: Column) -> None:
        """Hours are likely where the numbers would be very short minutes."""
        table, by_the_piece = self._table, self.names[column] == "per_piece"
        numbers = table.read(column, lambda cell: is_number(cell) and table.numbers(column).number(cell))
        is_short = median([number for number in numbers if number] or [1]) < (0.2 if by_the_piece else 5)
        units = ["hours", "minutes", "seconds"] if is_short else ["minutes", "hours", "seconds"]
        if column in table.layout.places and table.layout.has_quantities:
            units = [f"{unit} per {what}" for what in ("lot", "piece") for unit in units]
        units += ["pieces per hour", "hours per 100 pieces"] if by_the_piece else []
        answers = {unit: {"units": {key: unit.removesuffix(" per lot")}} for unit in units}
        table.ask(f"units.{key}", f'In what unit is column "{column.heading}"?', [column], answers)


def _unit_in(cell: Any) -> TimeUnit | None:
    return read_unit(_PER_LOT.sub("", as_text(cell)))


def _base_in(cell: Any) -> float | None:
    """The pieces of `item` or `per 100 pcs`, and no limit to them for `lot`."""
    words, unit, _, pieces = split_heading(text := f"per {re.sub('(?i)^(per|pro|je) ', '', as_text(cell))}")
    return inf if _PER_LOT.fullmatch(text) else pieces if pieces and not words and not unit else None


def _base_quantity(numbers: Numbers, cell: Any) -> float | None:
    if (pieces := numbers.amount(cell, limits.PIECES) if is_amount(cell) else _base_in(cell)) == 0:
        raise ValueError(f"must be above 0, not {cell}")
    return pieces


def _for_one_piece(work: Work, base: float) -> Work:
    if work.per_piece is None:
        return work
    return Work(work.fixed + work.per_piece, 0) if base == inf else Work(work.fixed, work.per_piece / base)
