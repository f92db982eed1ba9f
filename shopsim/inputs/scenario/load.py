"""Loading a scenario: parse, override, validate, read its tables, and report every problem at once."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from shopsim.domain.errors import InputError
from shopsim.domain.garbage import rare_collections
from shopsim.domain.scenario import ListedOrder, Scenario
from shopsim.inputs import limits
from shopsim.inputs.benchmark import looks_like_benchmark, read_benchmark
from shopsim.inputs.checks.review import review
from shopsim.inputs.doubts import announce
from shopsim.inputs.scenario import tree, what_ifs, wording
from shopsim.inputs.scenario.build import build_products, build_scenario, written_orders
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.scenario.header_schema import Header
from shopsim.inputs.scenario.impossible import impossibilities
from shopsim.inputs.scenario.references import References
from shopsim.inputs.scenario.schema import ScenarioSpec
from shopsim.inputs.scenario.spelling import lower_settings, spell_out_dates
from shopsim.inputs.scenario.stages import second_descriptions
from shopsim.inputs.scenario.table_schema import BookSpec, TableSpec
from shopsim.inputs.tables.columns import Kind
from shopsim.inputs.tables.order_book import read_order_book
from shopsim.inputs.tables.routes import Route
from shopsim.inputs.tables.routings import read_routings
from shopsim.inputs.tables.table import Surroundings, Table, open_table, table_path
from shopsim.inputs.text import decode, read_bytes

Source = str | PathLike[str] | Mapping[str, Any]
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
_T = TypeVar("_T")
_Spec = TypeVar("_Spec", bound=TableSpec)


def load_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, a benchmark file, or a mapping with the keys of a scenario file.

    `overrides` maps dotted paths, such as `stages.lathe.machines`, to new values.
    Raises InputError with one line per problem. Each doubt is an InputWarning, and is in the result's `warnings`.
    """
    warnings: list[str] = []
    try:
        return read_scenario(source, overrides, warnings)
    finally:
        announce(dict.fromkeys(warnings))


@rare_collections()
def read_scenario(
    source: Source, overrides: Mapping[str, Any] | None = None, warnings: list[str] | None = None
) -> Scenario:
    """Like `load_scenario`, but doubts are only looked for if there is a list of `warnings` to add them to."""
    loader = _Loader(source, [] if warnings is None else warnings)
    loader.prepare(overrides or {})
    spec, scenario = loader.build()
    if warnings is not None:
        warnings += review(spec, scenario, loader.written)
    doubts, files = tuple(dict.fromkeys(warnings or ())), tuple(path.absolute() for path in loader.files)
    return replace(scenario, source=loader.written.root, warnings=doubts, files=files)


def read_tree(path: Path, warnings: list[str]) -> tuple[Any, list[str]]:
    """The tree, and messages about duplicate keys."""
    if path.suffix.lower() in _TABLE_SUFFIXES:
        raise InputError(f"{path}: is a table, and not a scenario; this writes one for it: shopsim init --from {path}")
    text = decode(read_bytes(path), path, warnings)
    if looks_like_benchmark(text):
        return read_benchmark(text, str(path)), []
    return tree.parse(text, str(path))


class _Loader:
    def __init__(self, source: Source, warnings: list[str]) -> None:
        self._warnings = warnings
        self._problems: list[tree.Problem] = []
        self._in_tables: list[str] = []
        self.files = [] if isinstance(source, Mapping) else [Path(source)]
        if isinstance(source, Mapping):
            path, root, self._duplicates = Path("scenario"), as_tree(source, "scenario"), list[str]()
        else:
            path = Path(source)
            root, self._duplicates = read_tree(path, warnings)
        if not isinstance(root, dict):
            remedy = f"if it is a table of orders, this writes a scenario for it: shopsim init --from {path}"
            raise InputError(f"{path}: is neither a scenario, which lists stages, nor a benchmark file; {remedy}")
        self.written = tree.Written(root, path, with_lines=not isinstance(source, Mapping))

    def prepare(self, overrides: Mapping[str, Any]) -> None:
        """Bring the tree into the form that is validated."""
        root = self.written.root
        lower_settings(root)
        values = {dotted: as_tree(value, f"--set {dotted}") for dotted, value in overrides.items()}
        removed = what_ifs.apply_overrides(root, values)
        self._problems += what_ifs.drop_times(root, removed)
        for machine in what_ifs.drop_outages(root, removed):
            self._warnings.append(f"{self.written.path}: the outages of {machine} are left out with the machine")
        self._context = _context(root)
        spell_out_dates(root, self._context.scale)
        self._references = References(root, removed)

    def build(self) -> tuple[ScenarioSpec, Scenario]:
        """Raises InputError."""
        written, equipment, spec = self.written, self._references.equipment, self._validated()
        has_families = any(own.get("setup") or own.get("batch") for _, own in tree.items(written.root, "stages"))
        around = Surroundings(
            written.path.parent, equipment, self._context, "routings" in written.root, self._warnings, has_families
        )
        routings = self._attempt(lambda: self._routings(around))
        booked = None if routings is None else self._attempt(lambda: self._order_book(around, routings, spec))
        routes = None if routings is None else {name: own.steps for name, own in routings.items()}
        self._problems += self._references.problems(routes, booked)
        if spec and routes is not None and booked is not None and not self._problems:
            products = build_products(spec.products, routes, equipment)
            orders = [*booked, *written_orders(spec, equipment, written.place)]
            scenario = self._attempt(lambda: build_scenario(spec, written.path.stem, equipment, products, orders))
            self._problems += second_descriptions(spec)[0]
            self._problems += impossibilities(scenario) if scenario else ()
            if scenario and not self._problems and not self._duplicates:
                return spec, scenario
        messages = [*self._duplicates, *written.describe(self._problems), *self._in_tables]
        if (more := len(messages) - limits.LISTED_PROBLEMS) > 1:
            messages[limits.LISTED_PROBLEMS :] = [f"{written.path}: and {more:,} more problems"]
        raise InputError("\n".join(messages))

    def _validated(self) -> ScenarioSpec | None:
        try:
            return ScenarioSpec.model_validate(self.written.root, context=self._context)
        except ValidationError as error:
            self._problems += wording.problems(error, self.written.root, self._context)
            return None

    def _attempt(self, read: Callable[[], _T | None]) -> _T | None:
        try:
            return read()
        except InputError as error:
            self._in_tables += str(error).splitlines()
            return None

    def _routings(self, around: Surroundings) -> dict[str, Route] | None:
        """None if its settings are wrong, which validation reports."""
        if (named := self.written.root.get("routings")) is None:
            return {}
        if (spec := _table_spec(TableSpec, named)) is None:
            return None
        return read_routings(self._open("routings", spec, around), self._references.products, self._references.routed)

    def _order_book(
        self, around: Surroundings, routings: dict[str, Route], spec: ScenarioSpec | None
    ) -> list[ListedOrder] | None:
        """Likewise. In a scenario with mistakes, the book is read without the routes of its own products."""
        if not isinstance(named := self.written.root.get("jobs"), str | dict):
            return []
        if (book := _table_spec(BookSpec, named)) is None:
            return None
        own = dict.fromkeys(self._references.routed, Route())
        routed = [product for product in spec.products if product.name in own] if spec else []
        own |= {name: Route(product.route) for name, product in build_products(routed, {}, around.equipment).items()}
        return read_order_book(self._open("jobs", book, around), book, own | routings)

    def _open(self, kind: Kind, spec: TableSpec, around: Surroundings) -> Table:
        self.files.append(table_path(spec, around))
        return open_table(kind, spec, around)


def _table_spec(model: type[_Spec], named: Any) -> _Spec | None:
    try:
        return model.model_validate({"file": named} if isinstance(named, str) else named)
    except ValidationError:
        return None


def as_tree(value: Any, origin: str) -> Any:
    def plain(item: Any) -> Any:
        if hasattr(item, "tolist"):
            return item.tolist()
        return dict(item) if isinstance(item, Mapping) else str(item)

    return tree.parse(json.dumps(value, default=plain, ensure_ascii=False), origin)[0]


def _context(root: dict[str, Any]) -> Context:
    """From as much of the header as is valid; the full validation reports the rest."""
    given = {key: root[key] for key in Header.model_fields if key in root}
    try:
        header = Header.model_validate(given)
    except ValidationError as error:
        wrong = {details["loc"][0] for details in error.errors()}
        usable = {key: value for key, value in given.items() if key not in wrong}
        header = Header.model_validate(usable | ({"start": "2001-01-01"} if "start" in wrong else {}))
    return Context(header.scale, header.date_order, header.due_time)
