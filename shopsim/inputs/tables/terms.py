"""The terms of the orders in a book: product, release, due date, weight, quantity, lot and parts."""

import re
from collections.abc import Collection
from datetime import datetime, time
from difflib import get_close_matches
from typing import Any

from shopsim.domain.errors import suggest
from shopsim.inputs import limits
from shopsim.inputs.names import Names
from shopsim.inputs.scenario.table_schema import BookSpec
from shopsim.inputs.tables.cells import Dates, as_text, is_amount, means_never
from shopsim.inputs.tables.headings import names_a_priority
from shopsim.inputs.tables.table import Table
from shopsim.inputs.text import checked_name

_MOST_COMPARED = 1000  # products, when looking for a misspelt one
_HOUR_24 = re.compile(r"[ T]24:00")


class Terms:
    """Each method gives a value for every row, or None. Times are ticks."""

    def __init__(self, table: Table, book: BookSpec) -> None:
        self._table = table
        self._book = book
        self._context = context = table.around.context
        fields = table.layout.fields
        cells = {cell for name in ("release", "due") if name in fields for cell in table.filled(fields[name])}
        self._dates = Dates(cells, table.numbers, book.serial_dates, context)

    def products(self, known: Collection[str]) -> list[str | None]:
        names = Names(known)
        found = self._table.field("product", lambda cell: checked_name(as_text(cell)), is_name=True)
        meant = {name: names.find(name) or name for name in set(found) if name}
        return [name and meant[name] for name in found]

    def releases(self) -> list[int | None]:
        """A date before the start means the start."""

        def read(cell: Any) -> int | None:
            if (moment := self._dates.moment(cell)) is None:
                return None
            if not isinstance(moment.value, datetime) and moment.value < 0:
                raise ValueError(f"must be at least 0, not {cell}")
            return max(0, self._ticks(moment.value))

        self._doubt_short_dates("release")
        return self._table.field("release", read)

    def dues(self) -> list[int | None]:
        table, context = self._table, self._context
        if (index := table.layout.fields.get("due")) is None:
            return [None] * len(table.lines)
        has_no_times = self._all_at_midnight(index)

        def read(cell: Any) -> int | None:
            if means_never(cell) or (moment := self._dates.moment(cell)) is None:
                return None
            if isinstance(moment.value, datetime) and (moment.bare_day or has_no_times):
                return self._ticks(context.due_on(moment.value))
            return self._ticks(moment.value)

        self._doubt_short_dates("due")
        return table.column(index, read)

    def weights(self) -> list[float | None]:
        """With `most_urgent: lowest`, the numbers are mirrored: of 1 to 9, the 1 weighs 9 and the 9 weighs 1."""
        table, weights = self._table, self._table.field("weight", self._weight)
        heading = table.headings[table.layout.fields["weight"]] if "weight" in table.layout.fields else None
        if heading is None and self._book.most_urgent:
            table.warn(table.header_line, "jobs.most_urgent has no effect, as no column is read as weight")
        elif heading and names_a_priority(heading) and not self._book.most_urgent:
            cause = f'column "{heading}" is read as weight, so its highest number is the most urgent'
            table.warn(table.header_line, f"{cause}; set jobs.most_urgent to highest, or to lowest if 1 goes first")
        if self._book.most_urgent != "lowest":
            return weights
        largest = max((weight for weight in weights if weight is not None), default=0)
        return [None if weight is None else largest + 1 - weight for weight in weights]

    def quantities(self, by_the_piece: bool) -> tuple[list[float | None], list[float | None]]:
        """And lots. Neither is read if nothing depends on it: a column called lot may well hold lot numbers."""
        table, layout = self._table, self._table.layout
        fields, nothing = layout.fields, list[float | None]([None] * len(table.lines))
        splits = "lot" in layout.mapped or (
            "lot" in fields
            and by_the_piece
            and "quantity" in fields
            and all(map(is_amount, table.filled(fields["lot"])))
        )
        if "quantity" in fields and not (by_the_piece or splits):
            if fields["quantity"] not in table.used:
                table.used.add(index := fields["quantity"])
                cause = f'no time depends on the quantity in column "{table.headings[index]}"'
                table.warn(table.header_line, f"{cause}; give the steps a per_piece, or list it under jobs.keep")
            layout.guessed.discard("quantity")
            return nothing, nothing
        return table.field("quantity", self._pieces), table.field("lot", self._pieces) if splits else nothing

    def parts(self, orders: Collection[str]) -> list[tuple[str, ...] | None]:
        """The ids under `after`. A column of that name which names no order at all holds something else."""
        table = self._table

        def read(cell: Any) -> tuple[str, ...]:
            if (text := as_text(cell)) in orders:
                return (text,)
            pieces = filter(None, re.split(r"\s*[,;|\n]\s*", text))
            return tuple(name for piece in pieces for name in ([piece] if piece in orders else piece.split()))

        index = table.layout.fields.get("after")
        if index is not None and "after" not in table.layout.mapped:
            named = {name for cell in table.filled(index) for name in read(cell)}
            index = None if named and named.isdisjoint(orders) else index
        return table.column(index, read)

    def _ticks(self, value: datetime | float) -> int:
        context = self._context
        return context.scale.ticks(
            context.units_until(value) if isinstance(value, datetime) else context.within_limit(value)
        )

    def _all_at_midnight(self, index: int) -> bool:
        """Many exports write 00:00:00 behind dates that have no time. One that says 24:00 means it."""
        cells = [cell for cell in self._table.filled(index) if not means_never(cell)]
        try:
            values = [moment.value for cell in cells if (moment := self._dates.moment(cell))]
        except ValueError:
            return False
        at_midnight = all(value.time() == time() for value in values if isinstance(value, datetime))
        return at_midnight and not any(_HOUR_24.search(as_text(cell)) for cell in cells)

    def _doubt_short_dates(self, name: str) -> None:
        """260302 is a fair number of minutes, so it stays one."""
        table, scale = self._table, self._context.scale
        if name not in table.layout.fields or scale.start is None or self._book.serial_dates is not None:
            return
        index, years = table.layout.fields[name], "|".join(f"{(scale.start.year + k) % 100:02}" for k in (-1, 0, 1))
        pattern = rf"({years})(0[1-9]|1[0-2])[0-3]\d|[0-3]?\d[0-3]\d({years})"
        cells = table.filled(index)
        if cells and all(re.fullmatch(pattern, as_text(cell)) for cell in cells):
            cause = f'column "{table.headings[index]}" is read as {scale.unit}s since the start, but may hold dates'
            table.warn(table.header_line, f"{cause}; write those with the whole year, or set jobs.serial_dates: false")

    def _weight(self, cell: Any) -> float:
        if not 0 <= (weight := self._table.numbers.number(cell)) <= limits.WEIGHT:
            raise ValueError(f"must be from 0 to {limits.WEIGHT:,}, not {cell}")
        return weight

    def _pieces(self, cell: Any) -> float:
        if not 0 <= (pieces := self._table.numbers.pieces(cell)) <= limits.PIECES:
            raise ValueError(f"must be from 0 to {limits.PIECES:,}, not {cell}")
        return pieces


class Catalogue:
    """The products that have a route, for joining the orders to them."""

    def __init__(self, products: Collection[str]) -> None:
        self._products = products
        self._unpadded = Names(name.lstrip("0") for name in products)
        self._padded = {name.lstrip("0"): name for name in products}
        self._unique = len(self._padded) == len(products)

    def find(self, product: str) -> str | None:
        """Zeros in front do not count, as a spreadsheet drops them from one table and not from the other."""
        if product in self._products:
            return product
        bare = self._unpadded.find(product.lstrip("0")) if self._unique else None
        return self._padded[bare] if bare else None

    def close_to(self, product: str) -> str | None:
        close = get_close_matches(product, self._products, 1, 0.85) if len(self._products) <= _MOST_COMPARED else []
        return close[0] if close else None

    def way_out(self, product: str) -> str:
        return suggest(product, list(self._products)[:_MOST_COMPARED])
