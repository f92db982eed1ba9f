"""What each of some tables holds, and which columns join them: by their headings and by their contents."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from shopsim.domain.errors import InputError
from shopsim.inputs.names import as_key, loose
from shopsim.inputs.scenario.table_schema import FileSpec
from shopsim.inputs.tables.cells import is_amount, is_date
from shopsim.inputs.tables.columns import Column, columns_of
from shopsim.inputs.tables.headings import clear_meaning, is_second_choice, likely_meanings
from shopsim.inputs.tables.layout import DATES, fits
from shopsim.inputs.tables.questions import Answer, Question
from shopsim.inputs.tables.sheets import Sheet, read_sheets

ROLES = {
    "jobs": "the orders",
    "routings": "the steps of each product",
    "operations": "the steps of each order",
    "stages": "the work centres",
    "setups": "changeover times",
    "more": "further columns for the orders",
    "nothing": "nothing that is needed",
}
ROLE_OF = {label: role for role, label in ROLES.items()}
_TIMES = {"setup", "time", "per_piece", "run", "duration"}
_PLACES = {"stage", "machine"}
_NAMES = {
    "version",
    "job",
    "product",
    "step",
    "machines",
    *_PLACES,
}  # what the headings of columns that join tables may suggest


class Source:
    """A file, or one sheet of it."""

    def __init__(self, file: str, sheet: Sheet) -> None:
        self.file, self.sheet, self.columns = file, sheet, columns_of(sheet, clear_meaning)
        self.settings: dict[str, Any] = {"file": file} | ({"sheet": sheet.name} if sheet.place != file else {})
        self.clear = {clear_meaning(column.title) for column in self.columns}
        fitting = ([name for name in likely_meanings(column.title) if fits(name, column)] for column in self.columns)
        self.likely = {names[0] for names in fitting if names}


class _Link(NamedTuple):
    """Two columns with the same values."""

    is_alike: bool  # in their headings too
    one: Column
    other: Column


def read_sources(paths: Sequence[Path]) -> list[Source]:
    """Without the sheets of a workbook that are covers or notes. Raises InputError."""
    sources = []
    for path in dict.fromkeys(paths):
        found = [Source(str(path), sheet) for sheet in read_sheets(path, FileSpec(file=str(path)), "jobs", [])]
        found = [source for source in found if len(source.columns) > 1 and source.columns[0].cells]
        if not found:
            raise InputError(f"{path}: has no table with a header and rows")
        tables = [source for source in found if any(column.has(is_amount) for column in source.columns)]
        sources += sorted(tables or found, key=lambda source: not source.sheet.active)
    return sources


def is_key(column: Column) -> bool:
    """Whether it tells the rows apart, but for a total or two."""
    return len(column.filled) >= 0.9 * len(column.cells) and not column.has(is_date)


def propose_roles(sources: Sequence[Source]) -> dict[Source, tuple[str, bool]]:
    """For each, its role, and whether its headings leave no doubt of that."""
    roles = {source: ("setups", True) for source in sources if _is_matrix(source) or {"from", "to"} <= source.likely}
    rest = [source for source in sources if source not in roles]
    steps = max((source for source in rest if _like_steps(source) > 2), key=_like_steps, default=None)
    lists = [source for source in rest if source is not steps and (not steps or _like_orders(source) > 2)]
    orders = max(lists, key=_like_orders, default=None)
    if orders and steps and (joining := link(orders.columns, steps.columns)):
        by_id = link([_id_column(orders)], steps.columns)
        if by_id and (by_id.is_alike or "job" in steps.clear or by_id.one is joining.one):
            roles[steps] = "operations", by_id.is_alike
        else:
            roles[steps] = "routings", "product" in steps.clear
    elif steps and "product" in steps.clear and steps.likely.isdisjoint(("job", "quantity", *DATES)):
        roles[steps] = "routings", True
    elif steps:
        orders = steps
    if orders:
        roles[orders] = "jobs", len(rest) == 1 or "job" in orders.clear
    return {source: roles.get(source) or _further_role(source, orders, steps) for source in sources}


def what_it_holds(source: Source, proposal: str) -> Question:
    samples = {column.heading: column.samples for column in source.columns}
    answers = [Answer(ROLES[role], {}) for role in dict.fromkeys([proposal, *ROLES])]
    return Question(source.sheet.place, source.columns[0].place, "What does this table hold?", samples, answers)


def join_key(orders: Source, other: Source) -> str | dict[str, str]:
    """What a scenario has under `on`. Raises InputError if there is none."""
    if not (found := link([_id_column(orders)], other.columns) or link(orders.columns, other.columns)):
        raise InputError(f"{other.sheet.place}: has no column with the same values as one of {orders.sheet.place}")
    shared = {column.heading for column in other.columns if likely_meanings(column.title)[:1] == ["line"]}
    lines = {column.heading: column.heading for column in orders.columns if column.heading in shared}
    pairs = {found.one.heading: found.other.heading} | lines
    return found.one.heading if pairs == {found.one.heading: found.one.heading} else pairs


def linked_columns(sources: Mapping[str, Source]) -> dict[tuple[str, str], Column]:
    """By table and our name, the columns whose values show what they are. `sources` go by role."""
    linked: dict[tuple[str, str], Column] = {}
    orders, routings, centres = map(sources.get, ("jobs", "routings", "stages"))
    if orders and routings and (found := link(orders.columns, routings.columns)):
        linked |= {("jobs", "product"): found.one, ("routings", "product"): found.other}
    steps = routings or sources.get("operations", orders)
    if steps and centres and (found := link(steps.columns[1:], list(filter(is_key, centres.columns)))):
        linked |= {("jobs", "stage"): found.one, ("routings", "stage"): found.one, ("stages", "name"): found.other}
    return linked


def link(ones: Sequence[Column], others: Sequence[Column]) -> _Link | None:
    """Small numbers match by chance, so headings count first, then words, and then the number of shared values."""
    names = (c for c in (*ones, *others) if {*likely_meanings(c.title)[:1]} <= _NAMES and not c.has(is_date))
    values, links = {column: set(column.keys) - {""} for column in names}, {}
    for one, other in product(filter(values.get, ones), filter(values.get, others)):
        shared, is_alike = len(values[one] & values[other]), loose(one.title) == loose(other.title)
        if 2 * shared >= min(len(values[one]), len(values[other])):
            are_products = clear_meaning(one.title) == clear_meaning(other.title) == "product"
            links[_Link(is_alike, one, other)] = are_products, is_alike, not one.has(is_amount), shared
    return max(links, key=links.__getitem__, default=None)


def _id_column(orders: Source) -> Column:
    def evidence(column: Column) -> tuple[bool, ...]:
        is_clear = clear_meaning(column.title) == "job"
        return is_clear and not is_second_choice(column.title), is_key(column), "job" in likely_meanings(column.title)

    return max(orders.columns, key=evidence)


def _further_role(source: Source, orders: Source | None, steps: Source | None) -> tuple[str, bool]:
    keys, headings = list(filter(is_key, source.columns)), [column.title for column in source.columns]
    if any(other and headings == [column.title for column in other.columns] for other in (orders, steps)):
        return "nothing", False  # such as last week's sheet
    if source.clear & _PLACES and not source.clear & {"job", "product"}:
        return "stages", True
    if orders and (found := link([_id_column(orders)], keys)) and (found.is_alike or "job" in source.likely):
        return "more", found.is_alike
    if steps and (found := link(steps.columns[1:], keys)) and "product" not in likely_meanings(found.one.title):
        return "stages", loose(found.other.title) == "name"
    return "more" if orders and link(orders.columns, keys) else "nothing", False


def _is_matrix(source: Source) -> bool:
    titles = {as_key(column.title) for column in source.columns}
    return any(len(titles & set(column.keys) - {""}) > 1 for column in source.columns[:2])


def _like_steps(source: Source) -> int:
    meanings, repeats = source.likely, not is_key(source.columns[0])
    signs = 2 * repeats + ("step" in meanings) + bool(meanings & _PLACES)
    return signs and signs + 2 * bool(meanings & _TIMES) + ("machines" not in meanings)


def _like_orders(source: Source) -> int:
    has_dates, has_key = any(column.has(is_date) for column in source.columns), any(map(is_key, source.columns))
    signs = sum(name in source.likely for name in ("job", "job", "product", "quantity", "due"))
    return signs + has_dates + has_key + (len(source.columns) > 2) - 2 * ("machines" in source.likely)
