"""Finding the column that numbers the steps of a long table, when the scenario does not name it."""

from typing import Any, NamedTuple

from shopsim.inputs.names import loose
from shopsim.inputs.tables.cells import is_empty
from shopsim.inputs.tables.table import Table


class StepColumn(NamedTuple):
    column: int | None
    certain: bool = False  # it is called step, or mapped to it; "seq" and the like may mean something else


def find_step_column(table: Table, owners: list[str | None]) -> StepColumn:
    """Of the columns with a usual heading for steps, the one that holds only numbers. `owners` has each row's."""
    if "step" in table.layout.fields:
        return StepColumn(table.layout.fields["step"], certain=True)
    headings, numeric, doubt = table.headings, [], None
    for index in table.layout.step_candidates:
        filled = table.filled(index)
        texts = {cell for cell in filled if not _is_number(table, cell)}
        if filled and not texts:
            numeric.append(index)
        elif texts and (len(texts) < len(filled) or loose(headings[index]) == "step"):
            line, text = next(pair for pair in zip(table.lines, table.cells(index), strict=True) if pair[1] in texts)
            doubt = line, f'column "{headings[index]}" is not read as steps: "{text}" is not a number such as 10'
    for index in numeric:
        if loose(headings[index]) == "step":
            return StepColumn(index, certain=True)
    mapping = f"to step under {table.kind}.columns"
    if len(numeric) > 1:
        listed = " and ".join(f'"{headings[index]}"' for index in numeric)
        doubt = table.header_line, f"columns {listed} may each hold the steps, so none is read; map one {mapping}"
    elif numeric and _counts_rows(table, numeric[0]) and len(set(owners)) > 1:
        cause = f'column "{headings[numeric[0]]}" seems to count the rows, so it is not read as steps'
        doubt = table.header_line, f"{cause}; if it holds them, map it {mapping}"
    elif numeric:
        return StepColumn(numeric[0])
    if doubt:
        table.warn(*doubt)
    return StepColumn(None)


def _counts_rows(table: Table, index: int) -> bool:
    """Whether it goes 1, 2, 3 down the table. As steps, it would turn alternative machines into visits."""
    return all(
        not is_empty(cell) and table.numbers.number(cell) == number for number, cell in enumerate(table.cells(index), 1)
    )


def _is_number(table: Table, cell: Any) -> bool:
    try:
        table.numbers.number(cell)
    except ValueError:
        return False
    return True
