"""Order books: wide (a row per order), long (a row per step or machine), or orders whose products have the routes."""

from collections.abc import Mapping, Sequence
from typing import Any

from shopsim.domain.scenario import ListedOrder, Progress
from shopsim.inputs import limits
from shopsim.inputs.doubts import likewise
from shopsim.inputs.scenario.table_schema import BookSpec
from shopsim.inputs.tables.columns import TIMES
from shopsim.inputs.tables.progress import ProgressColumns
from shopsim.inputs.tables.routes import Route, RouteError
from shopsim.inputs.tables.steps import StepReader, read_families, read_owners
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.terms import Catalogue, Terms
from shopsim.inputs.tables.times import TimeColumns
from shopsim.inputs.tables.unread import account_for_columns

_SHAPES = (
    "a long order book has the columns job, stage or machine, time, and perhaps step; "
    "a wide one has job and a column per stage or machine"
)


def read_order_book(table: Table, book: BookSpec, products: Mapping[str, Route]) -> list[ListedOrder]:
    """An order without times gets no route, and takes its product's. Raises InputError."""
    _check_shape(table)
    reader = _Reader(table, book, products)
    orders = reader.orders()
    account_for_columns(table)
    table.check()
    return orders


def _check_shape(table: Table) -> None:
    layout = table.layout
    has_times = any(name in layout.fields for name in TIMES)
    if layout.places if layout.is_long else has_times:
        table.report(table.header_line, _SHAPES)
    elif not (layout.is_long or layout.places or "product" in layout.fields):
        table.used.update(layout.fields.values())
        account_for_columns(table)
        table.report(table.header_line, f"has neither times nor a product: {_SHAPES}")
    table.check()


class _Reader:
    def __init__(self, table: Table, book: BookSpec, products: Mapping[str, Route]) -> None:
        self._table = table
        self._products = products
        self._catalogue = Catalogue(products)
        names, times = read_owners(table), TimeColumns(table)
        self._rows = self._rows_by_order(names)
        of_orders = [index for index in table.kept if self._is_the_orders(index)]
        of_steps = table.kept_cells(index for index in table.kept if index not in of_orders)
        self._kept = [(table.headings[index], table.kept_cells([index])) for index in of_orders]
        terms = Terms(table, book)
        self._terms: dict[str, Sequence[Any]] = {
            "product": terms.products(products),
            "release": terms.releases(),
            "due": terms.dues(),
            "weight": terms.weights(),
            "after": terms.parts(self._rows),
        }
        if not table.layout.is_long:
            self._terms["family"] = read_families(table)
        self._routes = StepReader(table, times, names).read(of_steps)
        routes = (*products.values(), *self._routes.values())
        by_the_piece = any(step.per_piece for route in routes for step in route.steps)
        self._terms["quantity"], self._terms["lot"] = terms.quantities(by_the_piece)
        self._progress = ProgressColumns(table, times)
        self._empty: list[int] = []  # the lines of orders for no pieces
        self._replacing: list[int] = []  # those of orders whose own times replace a routing
        self._doubted: set[str] = set()

    def orders(self) -> list[ListedOrder]:
        table, orders = self._table, []
        for name, rows in self._rows.items():
            lines = [table.lines[row] for row in rows]
            if name in self._routes and table.faulty.isdisjoint(lines):
                try:
                    orders.append(self._order(name, rows, lines))
                except RouteError as error:
                    table.report(error.line, str(error))
        self._progress.warn_of_guesses()
        for lines, cause in (
            (self._empty, "an order for no pieces is left out"),
            (self._replacing, "this order has times of its own, so the routing of its product is not used"),
        ):
            if lines:
                table.warn(lines[0], f"{cause}{likewise(len(lines))}")
        return orders

    def _rows_by_order(self, names: list[str | None]) -> dict[str, list[int]]:
        table, rows = self._table, dict[str, list[int]]()
        for row, name in enumerate(names):
            if name in rows and not table.layout.is_long:
                table.report(table.lines[row], f'job "{name}" is already on line {table.lines[rows[name][0]]}')
            elif name:
                rows.setdefault(name, []).append(row)
        if len(rows) > limits.JOBS:
            table.report(table.header_line, f"has more than the limit of {limits.JOBS:,} jobs")
            table.check()
        return rows

    def _is_the_orders(self, index: int) -> bool:
        """A kept column that differs between the rows of an order belongs to the steps."""
        cells = self._table.cells(index)
        return all(len({cells[row] for row in rows} - {""}) < 2 for rows in self._rows.values())

    def _order(self, name: str, rows: list[int], lines: list[int]) -> ListedOrder:
        terms = {term: value for term in self._terms if (value := self._term(name, term, rows)) is not None}
        own, place = self._routes[name], self._table.place(lines[0])
        if not terms.get("lot") or "quantity" not in terms:  # exports have 0 for no lots
            terms.pop("lot", None)
        if terms.get("quantity") == 0:
            self._empty.append(lines[0])
        if terms.get("quantity") == 0 or self._progress.is_finished(lines):
            return ListedOrder(name, place, progress=Progress(finished=True))
        if own.steps:
            self._doubt_product(terms.get("product"), lines[0])
            self._replacing += [lines[0]] * (self._table.around.has_routings and terms.get("product") in self._products)
        else:
            terms["product"] = self._routed_product(name, terms.get("product"), lines[0])
        progress = self._progress.of_order(
            lines, own if own.steps else self._products[terms["product"]], bool(own.steps)
        )
        kept = tuple((heading, max(cells[row][0][1] for row in rows)) for heading, cells in self._kept)
        return ListedOrder(name, place, own.steps, progress=progress, kept=kept, **terms)

    def _term(self, name: str, term: str, rows: list[int]) -> Any:
        """It may be repeated in an order's rows, or given in one of them."""
        values, found = self._terms[term], None
        for row in rows:
            if found is None:
                found = values[row]
            elif values[row] is not None and values[row] != found:
                raise RouteError(self._table.lines[row], f'job "{name}" has another {term} on an earlier line')
        return found

    def _routed_product(self, job: str, product: str | None, line: int) -> str:
        if product is None:
            raise RouteError(line, f'job "{job}" has no times, and no product')
        if (found := self._catalogue.find(product)) is None:
            hint = self._catalogue.way_out(product)
            raise RouteError(line, f'job "{job}" has no times, and "{product}" is not a product with a route; {hint}')
        return found

    def _doubt_product(self, product: str | None, line: int) -> None:
        if product and product not in self._products and product not in self._doubted:
            self._doubted.add(product)
            if close := self._catalogue.close_to(product):
                self._table.warn(line, f'"{product}" is read as a product of its own; did you mean "{close}"?')
