"""The terms of the orders in a book: weight, quantity, lot and parts."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from shopsim.inputs import limits
from shopsim.inputs.scenario.table_schema import BookSpec
from shopsim.inputs.tables.cells import as_text
from shopsim.inputs.tables.headings import likely_meanings
from shopsim.inputs.tables.layout import QUANTITIES
from shopsim.inputs.tables.table import Choices, Table
from shopsim.inputs.tables.unread import about_column


def read_weights(table: Table, book: BookSpec) -> list[float | None]:
    """With `most_urgent: lowest`, the numbers are mirrored: of 1 to 9, the 1 weighs 9 and the 9 weighs 1."""
    weights, column = table.amounts("weight", limits.WEIGHT), table.fields.get("weight")
    is_a_priority = column and column.title.lower() != "weight" and "weight" in likely_meanings(column.title)
    if column is None and book.most_urgent:
        table.warn(None, "jobs.most_urgent has no effect, as no column is read as weight")
    elif column and is_a_priority and not book.most_urgent:
        question = about_column(table, column, ["weight"])
        table.pose(question._replace(id="jobs.most_urgent", answers=question.answers[:2]))
    if book.most_urgent != "lowest":
        return weights
    largest = max((weight for weight in weights if weight is not None), default=0)
    return [None if weight is None else largest + 1 - weight for weight in weights]


def read_parts(table: Table, orders: Collection[str]) -> list[tuple[str, ...] | None]:
    """The ids under `after`."""

    def read(cell: Any) -> tuple[str, ...]:
        if (text := as_text(cell)) in orders:
            return (text,)
        pieces = filter(None, re.split(r"\s*[,;|\n]\s*", text))
        return tuple(name for piece in pieces for name in ([piece] if piece in orders else piece.split()))

    return table.field("after", read)


def pieces_left(table: Table, rows_of: Mapping[str, Sequence[int]]) -> tuple[list[float | None], list[float]]:
    """For each row, the most pieces that any step of its order has still to make, and its own step's share of those."""
    ordered, done, still_open = map(table.amounts, QUANTITIES)
    pieces, shares = list[float | None]([None] * table.size), [1.0] * table.size
    for rows in rows_of.values():
        total = next((ordered[row] for row in rows if ordered[row] is not None), None)
        left = {row: rest for row in rows if (rest := still_open[row]) is not None}
        for row in rows:
            if row not in left and total is not None and (done[row] is not None or ordered[row] is not None):
                left[row] = max(0, round(total - (done[row] or 0), 9))
        if done[rows[0]] and len(left) == 1 < len(rows) and "done_quantity" not in table.layout.mapped:
            column = table.fields["done_quantity"]
            answers: Choices = {
                "through this step only": {"values": {"done_quantity": {"empty": "0"}}},
                "through all steps": {"columns": {"done_quantity": column.heading}},
            }
            table.ask(
                "done_quantity", "Only the first row has pieces that are done. How far?", [column], answers, rows[0]
            )
        most = max(left.values(), default=None)
        for row in rows:
            pieces[row], shares[row] = most, left.get(row, most) / most if most else float(most is None)
    return pieces, shares
