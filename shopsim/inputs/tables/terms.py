"""The terms of the orders in a book: weight, quantity, lot and parts."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from shopsim.inputs import limits
from shopsim.inputs.scenario.table_schema import BookSpec
from shopsim.inputs.tables.cells import as_text
from shopsim.inputs.tables.headings import likely_meanings
from shopsim.inputs.tables.layout import QUANTITIES
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.unread import about_column


def read_weights(table: Table, book: BookSpec) -> list[float | None]:
    """With `most_urgent: lowest`, the numbers are mirrored: of 1 to 9, the 1 weighs 9 and the 9 weighs 1."""
    weights = table.field("weight", partial(table.numbers.amount, most=limits.WEIGHT))
    column = table.fields.get("weight")
    if column is None and book.most_urgent:
        table.warn(None, "jobs.most_urgent has no effect, as no column is read as weight")
    elif (
        column
        and not book.most_urgent
        and column.title.lower() != "weight"
        and "weight" in likely_meanings(column.title)
    ):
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


class Pieces(NamedTuple):
    """Each list has an item for each row."""

    ordered: list[float | None]
    left: list[float | None]  # of the order: the most that any of its steps has still to make
    shares: list[float]  # of those, what this row's step has still to make
    lots: list[float | None]


def read_pieces(table: Table, rows_of: Mapping[str, Sequence[int]]) -> Pieces:
    """In a long book, what is done or open may differ from step to step."""
    read = partial(table.numbers.amount, most=limits.PIECES)
    ordered, done, still_open = (table.field(name, read) for name in QUANTITIES)
    if table.fields.keys().isdisjoint(QUANTITIES[1:]):
        return Pieces(ordered, ordered, [], table.field("lot", read))
    pieces = Pieces(ordered, [None] * table.size, [1.0] * table.size, table.field("lot", read))
    for rows in rows_of.values():
        total = next((ordered[row] for row in rows if ordered[row] is not None), None)
        left = {row: rest for row in rows if (rest := still_open[row]) is not None}
        for row in rows:
            if row not in left and total is not None and (done[row] is not None or ordered[row] is not None):
                left[row] = max(0, round(total - (done[row] or 0), 9))
        most = max(left.values(), default=None)
        for row in rows:
            pieces.left[row] = most
            pieces.shares[row] = left.get(row, most) / most if most else float(most is None)
    return pieces
