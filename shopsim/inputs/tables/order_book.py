"""Order books: wide (a row per order), long (a row per step or machine), or orders whose products have the routes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache, partial
from typing import Any

from shopsim.domain.errors import suggest
from shopsim.domain.scenario import ListedOrder, Progress
from shopsim.inputs import limits
from shopsim.inputs.doubts import likewise
from shopsim.inputs.names import Names, as_key
from shopsim.inputs.scenario.table_schema import BookSpec
from shopsim.inputs.tables.date_columns import DateColumns
from shopsim.inputs.tables.layout import QUANTITIES
from shopsim.inputs.tables.progress import ProgressColumns
from shopsim.inputs.tables.routes import Route, RowError
from shopsim.inputs.tables.steps import StepReader
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.terms import pieces_left, read_parts, read_weights

_MOST_COMPARED = 1000  # products, when looking for a misspelt one


class OrderBook:
    """`products` are those that have a route. Raises InputError."""

    def __init__(self, table: Table, book: BookSpec, products: Mapping[str, Route]) -> None:
        self._table, self._book, self._products = table, book, products
        self._names, self._keys = Names(products), Names(products, as_key)
        owners, dates = table.owners(), DateColumns(table, book)
        self._rows = self._rows_by_order(owners)
        has_made_some = not table.fields.keys().isdisjoint(QUANTITIES[1:])
        self._left, self._shares = pieces_left(table, self._rows) if has_made_some else ([], [])
        self._progress = ProgressColumns(table, [row for row, share in enumerate(self._shares) if not share])
        of_orders = [column for column in table.kept if column.is_constant_within(table.fields["job"])]
        self._kept = [(column.heading, table.kept_cells([(column.heading, column)])) for column in of_orders]
        steps = StepReader(table, book, owners, [column for column in table.kept if column not in of_orders])
        self._routes = steps.read(self._shares, self._progress.done)
        routes = (*products.values(), *self._routes.values())
        self._by_the_piece = any(step.per_piece for route in routes for step in route.steps)
        counts = self._by_the_piece or "lot" in table.layout.mapped  # else neither quantities nor lots are read
        nothing = [None] * table.size
        self._ordered = table.amounts("quantity") if counts or has_made_some else nothing
        self._terms: dict[str, Sequence[Any]] = {
            "product": table.names("product", self._product),
            "release": dates.read("release"),
            "due": dates.read("due"),
            "weight": read_weights(table, book),
            "after": read_parts(table, self._rows),
            "family": nothing if table.layout.by_steps else table.names("family", table.around.products),
            "quantity": (self._left or self._ordered) if counts else nothing,
            "lot": table.amounts("lot") if counts else nothing,
        }
        self._terms = {name: values for name, values in self._terms.items() if values.count(None) < table.size}
        self._similar_product = cache(partial(_similar_product, products))
        self._found: dict[str, list[tuple[int, str]]] = defaultdict(list)  # by kind of finding, rows and causes

    def orders(self) -> list[ListedOrder]:
        """One without times gets no route, and takes its product's."""
        table, orders = self._table, []
        for name, rows in self._rows.items():
            if name in self._routes and table.faulty.isdisjoint(rows):
                try:
                    orders.append(self._order(name, rows))
                except RowError as error:
                    table.report(error.row, str(error))
        self._progress.warn_of_guesses()
        self._ask_about_unrouted(self._found.pop("unrouted", []), len(orders))
        table.check()
        self._account_for_quantities()
        for found in self._found.values():
            table.warn(found[0][0], f"{found[0][1]}{likewise(len(found))}")
        table.check()
        return orders

    def _rows_by_order(self, names: list[str | None]) -> dict[str, list[int]]:
        table, rows = self._table, dict[str, list[int]]()
        for row, name in enumerate(names):
            if name in rows and not table.layout.by_steps:
                hint = f"for lines of one order, name two columns, as in job: [{table.fields['job'].heading}, Line]"
                table.report(row, f'job "{name}" is already on line {table.line(rows[name][0])}; {hint}')
            elif name:
                rows.setdefault(name, []).append(row)
        if len(rows) > limits.JOBS:
            table.report(None, f"has more than the limit of {limits.JOBS:,} jobs")
            table.check()
        return rows

    def _product(self, name: str) -> str:
        return self._names.find(name) or self._keys.find(name) or self._table.around.products(name)

    def _order(self, name: str, rows: list[int]) -> ListedOrder:
        table, row, own = self._table, rows[0], self._routes[name]
        terms = {term: value for term in self._terms if (value := self._term(name, term, rows)) is not None}
        place, product = table.place(row, table.fields["job"]), terms.get("product", "")
        if self._ordered[row] == 0:
            self._found["empty"].append((row, "an order for no pieces is left out"))
        if terms.get("quantity") == 0 or self._progress.done.issuperset(rows):
            return ListedOrder(name, place, progress=Progress(finished=True))
        held = not self._progress.held.isdisjoint(rows)
        if not own.steps and product not in self._products:
            if not held:
                self._found["unrouted"].append((row, name))
            return ListedOrder(name, place, progress=Progress(held=True), **terms)._replace(lot=None)
        if own.steps and product in self._products and table.around.has_routings:
            self._found["own"].append((row, "this order has times of its own, so its product's routing is not used"))
        elif own.steps and product and product not in self._products and (close := self._similar_product(product)):
            self._found["close"].append((row, f'"{product}" is read as a product of its own; did you mean "{close}"?'))
        route = own if own.steps else self._products[product]
        self._check_quantity(name, rows, terms, route)
        progress = self._progress.of_order(rows, route, bool(own.steps))._replace(held=held)
        kept = tuple((heading, max(cells[row][0][1] for row in rows)) for heading, cells in self._kept)
        return ListedOrder(name, place, own.steps, progress=progress, kept=kept, **terms)

    def _term(self, name: str, term: str, rows: list[int]) -> Any:
        """It may be repeated in an order's rows, or given in one of them."""
        values, found = self._terms[term], None
        for row in rows:
            if found is None:
                found = values[row]
            elif values[row] is None or values[row] == found:
                continue
            elif term == "due":
                found = max(found, values[row])
                if not self._book.due_of_steps:
                    text = f'The rows of job "{name}" differ in their due dates. Which is that of the order?'
                    answers = {"the latest": {"due_of_steps": "latest"}}
                    self._table.ask("due_of_steps", text, [self._table.fields[term]], answers, row)
            else:
                cause = f'column "{self._table.fields[term].heading}": job "{name}" has another {term}'
                raise RowError(row, f"{cause} on an earlier line")
        return found

    def _check_quantity(self, name: str, rows: list[int], terms: dict[str, Any], route: Route) -> None:
        """Takes from `terms` a lot of 0, which exports have for none."""
        column = next((self._table.fields[name] for name in QUANTITIES if name in self._table.fields), None)
        if column and "quantity" not in terms and any(step.per_piece for step in route.steps):
            raise RowError(rows[0], f'column "{column.heading}": job "{name}" has times per piece, but no quantity')
        if not terms.get("lot") or "quantity" not in terms:
            terms.pop("lot", None)

    def _account_for_quantities(self) -> None:
        table = self._table
        columns = {name: table.fields[name] for name in QUANTITIES if name in table.fields}
        rows = enumerate(zip(self._ordered, self._left, self._shares, strict=False))
        partly_done = [row for row, (ordered, left, share) in rows if ordered and 0 < (left or 0) * share < ordered]
        if partly_done and not self._by_the_piece and table.layout.mapped.isdisjoint(QUANTITIES[1:]):
            text = "This is partly done, but no time goes by the piece. How much of its time is left?"
            answers = {"all of it": {"columns": {name: column.heading for name, column in columns.items()}}}
            table.ask("partly_done", text, list(columns.values()), answers, partly_done[0])
        is_meant = table.layout.mapped & {"time", "lot"}
        if (column := columns.get("quantity")) and not (self._by_the_piece or is_meant or column in table.kept):
            cause = f'no time depends on the quantity in column "{column.heading}"'
            table.warn(None, f"{cause}; give the steps a per_piece, or list it under jobs.keep", column)

    def _ask_about_unrouted(self, unrouted: list[tuple[int, str]], listed: int) -> None:
        if not unrouted or (self._book.unrouted and len(unrouted) < listed):
            return
        (row, name), table = unrouted[0], self._table
        cause = f'job "{name}" has no times'
        if self._products and (product := self._term(name, "product", [row]) if "product" in self._terms else None):
            hint = suggest(product, list(self._products)[:_MOST_COMPARED]).rstrip("?")
            cause += f', and "{product}" is not a product with a route ({hint})'
        if len(unrouted) == listed:
            table.report(row, f"{cause}{likewise(len(unrouted))}")
        else:
            text = f"{cause}{likewise(len(unrouted))}. Shall the plan go without such orders?"
            answers = {"yes, list them as on hold": {"unrouted": "hold"}}
            table.ask("unrouted", text, [table.fields.get("product") or table.fields["job"]], answers, row)


def _similar_product(products: Mapping[str, Route], name: str) -> str | None:
    close = get_close_matches(name, products, 1, 0.85) if len(products) <= _MOST_COMPARED else []
    return close[0] if close else None
