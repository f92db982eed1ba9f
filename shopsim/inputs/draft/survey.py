"""Finding the orders and the routings in some files, without a scenario that says where they are."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from shopsim.domain.errors import InputError
from shopsim.inputs.code_pages import likely_code_pages
from shopsim.inputs.equipment import Equipment
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.scenario.table_schema import BookSpec
from shopsim.inputs.tables.cells import as_text
from shopsim.inputs.tables.columns import TIMES, Columns, Kind, Layout
from shopsim.inputs.tables.sheets import TITLE_ROWS, Sheet, is_workbook, read_sheets
from shopsim.inputs.tables.table import Surroundings, Table
from shopsim.inputs.text import decode, read_bytes

_NO_SHOP = Equipment({})
_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})([ T][\d:]+)?")


class Found(NamedTuple):
    path: Path
    sheet: Sheet
    encoding: str | None  # a guess, if the file is not Unicode
    other_sheets: bool

    def table(self, kind: Kind, columns: dict[str, str] | None = None) -> Table:
        """With every usual heading guessed. Its warnings are dropped: loading the scenario gives those that remain."""
        spec = _spec(self.path, self.encoding, columns)
        around = Surroundings(Path(), _NO_SHOP, Context(), has_routings=True, warnings=[])
        return Table(kind, spec, self.sheet, Columns(kind, spec, _NO_SHOP, has_routings=True), around)


class Survey(NamedTuple):
    orders: tuple[Found, Table] | None
    routings: tuple[Found, Table] | None
    by_order: bool = False  # the routings are each order's own operations


def survey(paths: Sequence[Path]) -> Survey:
    """Raises InputError unless the files hold at most one table of each kind."""
    found = [own for path in paths for own in _tables_in(path)]
    lists = [own for own in found if _has_orders(own.sheet) and not _has_steps(own.sheet)]
    steps = [own for own in found if _has_steps(own.sheet)]
    if not lists:  # then a table of steps may be a long order book
        lists = [own for own in steps if _has_orders(own.sheet)]
        steps = [] if lists else steps
        if extra := [own for own in found if own not in (*lists, *steps) and own.path not in {o.path for o in lists}]:
            raise InputError(f"{extra[0].path}: is not needed, as {lists[0].path} has the times of its orders")
    listed, routed = _the_one(lists, "orders"), _the_one(steps, "routings")
    orders = (listed, _order_table(listed)) if listed else None
    if routed is None:
        return Survey(orders, None)
    if orders and (columns := _as_operations_of(orders[1], routed)):
        return Survey(orders, (routed, routed.table("routings", columns)), by_order=True)
    if not _columns("routings").score(routed.sheet.header[1]):
        raise InputError(f"{routed.sheet.origin.place}: names no product, nor any of the orders")
    return Survey(orders, (routed, routed.table("routings")))


def _spec(path: Path, encoding: str | None = None, columns: dict[str, str] | None = None) -> BookSpec:
    return BookSpec(file=str(path), encoding=encoding, columns=columns or {}, most_urgent="lowest")


def _columns(kind: Kind) -> Columns:
    return Columns(kind, _spec(Path()), _NO_SHOP, has_routings=True)


def _tables_in(path: Path) -> list[Found]:
    encoding, kinds = _guessed_encoding(path), (_columns("jobs"), _columns("routings"))

    def score(cells: list[Any]) -> int:
        return max(columns.score(cells) for columns in kinds)

    if not (sheets := read_sheets(path, _spec(path, encoding), "jobs", score, [])):
        raise InputError(
            f"{path}: no header in the first {TITLE_ROWS} rows has an order, or a product and a work centre; "
            "call those columns job, product and stage"
        )
    return [Found(path, sheet, encoding, sheet.origin.place != str(path)) for sheet in sheets]


def _guessed_encoding(path: Path) -> str | None:
    data, doubts = read_bytes(path), list[str]()
    if is_workbook(data):
        return None
    with suppress(InputError):
        decode(data, path, doubts)
        if not doubts:
            return None
    return next((page for page, _ in likely_code_pages(data)), None)


def _layout_of(sheet: Sheet) -> Layout:
    return _columns("jobs").read([as_text(cell) for cell in sheet.header[1]])[0]


def _has_orders(sheet: Sheet) -> bool:
    return "job" in _layout_of(sheet).fields


def _has_steps(sheet: Sheet) -> bool:
    return _layout_of(sheet).is_long or not _has_orders(sheet)


def _the_one(found: list[Found], what: str) -> Found | None:
    """Of the sheets of one workbook, the best; of equal ones, the active."""
    if len(paths := list(dict.fromkeys(own.path for own in found))) > 1:
        raise InputError(f"{paths[0]} and {paths[1]} both seem to hold {what}; give one of them")
    return max(found, key=lambda own: (own.sheet.score, own.sheet.origin.active), default=None)


def _order_table(found: Found) -> Table:
    """A column called Material may also say when that is there."""
    table = found.table("jobs")
    fields = table.layout.fields
    cells = table.filled(fields["product"]) if "product" in table.layout.guessed and "release" not in fields else ()
    if cells and all(isinstance(cell, date) or _DATE.fullmatch(as_text(cell)) for cell in cells):
        return found.table("jobs", {"release": _heading(table, "product")})
    return table


def _heading(table: Table, field: str) -> str:
    return table.headings[table.layout.fields[field]]


def _as_operations_of(orders: Table, steps: Found) -> dict[str, str] | None:
    """The columns to map if a table of steps has the ids of the orders. Its run times are then for whole orders."""
    if not _has_orders(steps.sheet):
        return None
    table = steps.table("jobs")
    own, listed = ({as_text(cell) for cell in t.filled(t.layout.fields["job"])} for t in (table, orders))
    if len(own & listed) <= len(listed) / 2:
        return None
    times = {name: _heading(table, name) for name in TIMES if name in table.layout.fields}
    return {"product": _heading(table, "job"), **times}
