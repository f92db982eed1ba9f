"""Finding the column that numbers the steps of a long order book, when the scenario does not name it."""

from typing import NamedTuple

from shopsim.inputs.tables.cells import Cells, as_text
from shopsim.inputs.tables.columns import Layout, is_step_heading, loose
from shopsim.inputs.tables.sheets import Row, Sheet


class StepColumn(NamedTuple):
    column: int | None
    certain: bool = False  # it is called step, or mapped to it; "seq" and the like may mean something else
    doubt: tuple[int, str] | None = None  # a line, and why a likely column was not taken


def find_step_column(sheet: Sheet, layout: Layout, cells: Cells) -> StepColumn:
    """Of the unknown columns, the one that has a usual heading for steps and holds only numbers."""
    headings = [as_text(cell) for cell in sheet.header[1]]
    numeric, doubt = [], None
    for index in layout.unknown:
        if not is_step_heading(headings[index]):
            continue
        filled = [(line, row) for line, row in sheet.rows if index < len(row) and row[index] != ""]
        texts = _not_numbers(filled, index, cells)
        if filled and not texts:
            numeric.append(index)
        elif texts and (len(texts) < len(filled) or loose(headings[index]) == "step"):
            line, row = texts[0]
            doubt = line, f'column "{headings[index]}" is not read as steps: "{row[index]}" is not a number such as 10'
    for index in numeric:
        if loose(headings[index]) == "step":
            return StepColumn(index, certain=True)
    if len(numeric) > 1:
        listed = " and ".join(f'"{headings[index]}"' for index in numeric)
        cause = f"columns {listed} may each hold the steps, so none is read; map one to step under jobs.columns"
        return StepColumn(None, doubt=(sheet.header[0], cause))
    if not numeric:
        return StepColumn(None, doubt=doubt)
    if _counts_rows(sheet.rows, numeric[0], layout.found["job"], cells):
        cause = f'column "{headings[numeric[0]]}" seems to count the rows, so it is not read as steps'
        return StepColumn(
            None, doubt=(sheet.header[0], f"{cause}; if it holds them, map it to step under jobs.columns")
        )
    return StepColumn(numeric[0])


def _counts_rows(rows: list[Row], index: int, job: int, cells: Cells) -> bool:
    """Whether it goes 1, 2, 3 through several jobs. As steps, it would turn alternative machines into visits."""
    for number, (_, row) in enumerate(rows, 1):
        if max(index, job) >= len(row) or row[index] == "" or cells.number(row[index]) != number:
            return False
    return len({row[job] for _, row in rows}) > 1


def _not_numbers(rows: list[Row], index: int, cells: Cells) -> list[Row]:
    wrong = set()
    for cell in {row[index] for _, row in rows}:
        try:
            cells.number(cell)
        except ValueError:
            wrong.add(cell)
    return [(line, row) for line, row in rows if row[index] in wrong]
