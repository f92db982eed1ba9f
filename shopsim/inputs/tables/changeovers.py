"""A table of changeovers: a list of from, to and time, or a matrix with a row for each from."""

import re
from collections import defaultdict
from typing import Any

from shopsim.domain.errors import suggest
from shopsim.inputs.doubts import quoted
from shopsim.inputs.names import Names
from shopsim.inputs.tables.cells import as_text
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.times import TimeColumns

Changeovers = dict[str, dict[str, float]]  # by what ran before, and what runs next


def read_changeovers(table: Table) -> dict[str | None, Changeovers]:
    """By stage, or under None if the table names none. Raises InputError."""
    spell, times, stages = table.around.products, TimeColumns(table), Names(table.around.equipment.stages)

    def stage_of(cell: Any) -> str:
        if (stage := stages.find(as_text(cell))) is None:
            raise ValueError(f'"{cell}" is not a stage; {suggest(as_text(cell), stages.all)}')
        return stage

    befores, at = table.owners(spell), table.field("stage", stage_of)
    columns = [([spell(name)] * table.size, column) for column, name in table.layout.places.items()]
    is_transposed = bool(columns and re.match(r"(?i)(to|nach)\b", table.fields["from"].title))  # as in To \ from
    found: dict[str | None, Changeovers] = defaultdict(lambda: defaultdict(dict))
    for afters, column in columns or [(table.names("to", spell), table.fields["time"])]:  # type: ignore[list-item]
        for row, (stage, before, after, work) in enumerate(zip(at, befores, afters, times.read(column), strict=True)):
            if row in table.faulty or before is None:
                continue
            before, after = (after, before) if is_transposed else (before, after)
            if not columns and not (after and work):
                table.report(row, "needs a to and a time")
            elif work and work.per_piece is not None:
                table.report(row, f'column "{column.heading}": a changeover does not go by the piece', column)
            elif work and work.fixed and before == after:
                table.report(row, f'has a time from "{before}" to itself, which shopsim cannot yet model', column)
            elif work and found[stage][before].setdefault(after, work.fixed) != work.fixed:
                table.report(row, f'has a second time from "{before}" to "{after}"', column)
    down, across = set(filter(None, befores)), set(map(spell, table.layout.places.values()))
    if down - across and across - down:
        table.report(
            None,
            f"has {quoted(sorted(down - across))} only as a row, and {quoted(sorted(across - down))} only as a column",
        )
    for matrix in found.values() if columns else ():
        pairs = {(before, after) for before, row in matrix.items() for after in row if before != after}
        names = {name for pair in pairs for name in pair}
        if len(pairs) == len(names) * (len(names) - 1) / 2 > 1 and pairs.isdisjoint(pair[::-1] for pair in pairs):
            table.report(None, "has each pair in one direction only; fill in the other half, with 0 for no changeover")
    table.check()
    return found
