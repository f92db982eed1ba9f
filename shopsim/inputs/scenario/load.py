"""Loading a scenario: parse, override, validate, read its tables, and report every problem at once."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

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
from shopsim.inputs.scenario.changed_orders import changed_entries
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.scenario.header_schema import Header
from shopsim.inputs.scenario.impossible import impossibilities
from shopsim.inputs.scenario.references import References
from shopsim.inputs.scenario.resolution import fitting_resolution
from shopsim.inputs.scenario.scenario_tables import ScenarioTables, is_table, names_a_row
from shopsim.inputs.scenario.schema import ScenarioSpec
from shopsim.inputs.scenario.shop_tables import without_changeovers
from shopsim.inputs.scenario.spelling import lower_settings, spell_out_dates
from shopsim.inputs.scenario.stages import second_descriptions
from shopsim.inputs.tables.questions import refusal
from shopsim.inputs.tables.routes import Route
from shopsim.inputs.tables.surroundings import ReadSheets, Surroundings
from shopsim.inputs.text import decode, read_bytes

Source = str | PathLike[str] | Mapping[str, Any]
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")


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
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    warnings: list[str] | None = None,
    sheets: ReadSheets | None = None,
) -> Scenario:
    """Like `load_scenario`, but doubts are only looked for if there is a list of `warnings` to add them to.

    `sheets` are tables that have been read already. Raises OpenQuestions if a table leaves some.
    """
    loader = _Loader(source, [] if warnings is None else warnings, sheets or {})
    loader.prepare(overrides or {})
    spec, scenario = loader.build()
    if warnings is not None:
        warnings += review(spec, scenario, loader.written)
    doubts, files = tuple(dict.fromkeys(warnings or ())), tuple(path.absolute() for path in loader.around.files)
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
    """Its methods raise InputError."""

    def __init__(self, source: Source, warnings: list[str], sheets: ReadSheets) -> None:
        self._problems: list[tree.Problem] = []
        if isinstance(source, Mapping):
            path, root, self._duplicates = Path("scenario"), tree.as_tree(source, "scenario"), list[str]()
        else:
            path = Path(source)
            root, self._duplicates = read_tree(path, warnings)
        if not isinstance(root, dict):
            remedy = f"if it is a table of orders, this writes a scenario for it: shopsim init --from {path}"
            raise InputError(f"{path}: is neither a scenario, which lists stages, nor a benchmark file; {remedy}")
        self.written = tree.Written(root, path, with_lines=not isinstance(source, Mapping))
        files = [] if isinstance(source, Mapping) else [path]
        self.around = Surroundings(path.parent, sheets=sheets, files=files, warnings=warnings)

    def prepare(self, overrides: Mapping[str, Any]) -> None:
        """Bring the tree into the form that is validated. A change to a stage or an order waits for its table."""
        root, around = self.written.root, self.around
        lower_settings(root)
        values = {path: tree.as_tree(value, f"--set {path}") for path, value in overrides.items()}
        of_stages = {path: values.pop(path) for path in list(values) if names_a_row(root, path, "stages")}
        self._of_orders = {path: values.pop(path) for path in list(values) if names_a_row(root, path, "jobs")}
        removed = what_ifs.apply_overrides(root, values)
        around.context = _context(root)
        self._as_written, self._tables = dict(root), ScenarioTables(root, around)
        if not self._tables.write_into_stages():
            raise self._refusal()
        if not is_table(root.get("jobs")):
            of_stages, self._of_orders = of_stages | self._of_orders, {}
        removed |= what_ifs.apply_overrides(root, of_stages)
        self._problems += what_ifs.drop_times(root, removed)
        for machine in what_ifs.drop_outages(root, removed):
            around.warnings.append(f"{self.written.path}: the outages of {machine} are left out with the machine")
        spell_out_dates(root, around.context.scale)
        self._references = References(root, removed)
        around.equipment = self._references.equipment

    def build(self) -> tuple[ScenarioSpec, Scenario]:
        root, references, equipment = self.written.root, self._references, self.around.equipment
        spec = self._validated()
        self._tables.open_orders_and_routings(bool(references.routed))
        routings = self._tables.routings(references.products, references.routed)
        spec, orders = self._orders(spec, routings)
        if spec is None or routings is None or orders is None or self._problems:
            raise self._refusal()
        products = build_products(spec.products, {name: route.steps for name, route in routings.items()}, equipment)
        if root.get("resolution") is None:
            resolution = fitting_resolution(spec, products, orders)
            root["resolution"] = repr(resolution)
            if resolution != spec.resolution:  # the orders' dates are in ticks, so they are read again
                self.around.context.scale = replace(self.around.context.scale, resolution=resolution)
                spec, orders = self._orders(self._validated(), routings)
        if spec is None or orders is None:
            raise self._refusal()
        self._tables.close()
        try:
            scenario = build_scenario(spec, self.written.path.stem, equipment, products, orders)
            self.around.warnings += without_changeovers(scenario, self._tables.set_up)
            self._problems += impossibilities(scenario)
        except InputError as error:
            self._tables.errors += str(error).splitlines()
        self._problems += second_descriptions(spec)[0]
        if self._problems or self._duplicates or self._tables.errors:
            raise self._refusal()
        return spec, scenario

    def _validated(self) -> ScenarioSpec | None:
        try:
            return ScenarioSpec.model_validate(self.written.root, context=self.around.context)
        except ValidationError as error:
            self._problems += wording.problems(error, self.written.root, self.around.context)
            return None

    def _orders(
        self, spec: ScenarioSpec | None, routings: dict[str, Route] | None
    ) -> tuple[ScenarioSpec | None, list[ListedOrder] | None]:
        """Those of the table and the written ones, with all names checked; None if some cannot be read.

        A table's orders that overrides name are validated as written ones, which gives a new `spec`.
        """
        root, equipment, scale = self.written.root, self.around.equipment, self.around.context.scale
        booked = None if routings is None else self._tables.orders(self._routes_in(spec) | routings)
        book, table = list[ListedOrder | None](booked or ()), root.get("jobs")
        if booked is not None and self._of_orders:
            root["jobs"], book = changed_entries(booked, self._of_orders, scale)
            spell_out_dates(root, scale)
            spec, booked = self._validated(), list(filter(None, book))
        routes = None if routings is None else {name: route.steps for name, route in routings.items()}
        self._problems += self._references.problems(routes, booked)
        if spec is None or booked is None or self._problems:
            return spec, None
        written = iter(written_orders(spec, equipment, self.written.place))
        if self._of_orders:
            root["jobs"] = table
        return spec, [*[order or next(written) for order in book], *written]

    def _routes_in(self, spec: ScenarioSpec | None) -> dict[str, Route]:
        """Of the scenario's own products. If it has mistakes, they are there without their steps."""
        routes = dict.fromkeys(self._references.routed, Route())
        routed = [product for product in spec.products if product.name in routes] if spec else []
        built = build_products(routed, {}, self.around.equipment)
        return routes | {name: Route(product.route) for name, product in built.items()}

    def _refusal(self) -> InputError:
        problems = self.written.describe([*self._problems, *self._tables.problems])
        messages = [*self._duplicates, *problems, *dict.fromkeys(self._tables.errors)]
        if (more := len(messages) - limits.LISTED_PROBLEMS) > 1:
            messages[limits.LISTED_PROBLEMS :] = [f"{self.written.path}: and {more:,} more problems"]
        if questions := list(self.around.questions.values()):
            return refusal(questions, messages, self._as_written)
        return InputError("\n".join(messages))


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
