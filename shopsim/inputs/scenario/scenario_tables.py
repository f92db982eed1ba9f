"""All tables of one scenario, read in the order in which they depend on each other."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from shopsim.domain.errors import InputError
from shopsim.domain.scenario import ListedOrder
from shopsim.inputs.equipment import Equipment
from shopsim.inputs.names import caseless
from shopsim.inputs.scenario import wording
from shopsim.inputs.scenario.references import machines_of
from shopsim.inputs.scenario.shop_tables import add_changeovers, stages_from
from shopsim.inputs.scenario.table_schema import BookSpec, RoutingsSpec, SetupsSpec, TableSpec, WorkCentresSpec
from shopsim.inputs.scenario.tree import Location, Problem, as_tree, is_data_frame, items, label, mapping
from shopsim.inputs.tables.layout import Kind
from shopsim.inputs.tables.order_book import OrderBook
from shopsim.inputs.tables.routes import Route
from shopsim.inputs.tables.routings import read_routings
from shopsim.inputs.tables.surroundings import Surroundings
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.unread import ask_about_columns

SPECS: dict[Kind, type[TableSpec]] = {
    "setups": SetupsSpec,
    "stages": WorkCentresSpec,
    "jobs": BookSpec,
    "routings": RoutingsSpec,
}
_T = TypeVar("_T")


def is_table(written: Any) -> bool:
    return isinstance(written, str | dict) or is_data_frame(written)


def names_a_row(root: Mapping[str, Any], path: str, key: Kind) -> bool:
    """Whether an override is for one stage or order of a table, and not for the table's settings."""
    head, _, rest = path.partition(".")
    is_setting = not isinstance(root.get(key), list) and rest.partition(".")[0] in SPECS[key].model_fields
    return head == key and bool(rest) and not is_setting


class ScenarioTables:
    """What cannot be read leaves a problem, an error or a question, and gives None or False."""

    def __init__(self, root: dict[str, Any], around: Surroundings) -> None:
        self._root, self.around = root, around
        self.problems: list[Problem] = []  # in the tables' settings
        self.errors: list[str] = []  # in the tables
        self.set_up: dict[str, list[str]] = {}  # by table of changeovers, the stages that it is for
        self._opened: dict[Kind, Table | None] = {}
        for _, product in items(root, "products"):
            around.products(label(product) or "")

    def write_into_stages(self) -> bool:
        """The rows of the work centres and of the changeovers take the place of those tables."""
        root, around = self._root, self.around
        if is_table(written := root.get("stages")):
            stages = self._read("stages", written, ("stages",), lambda table: stages_from(table, written))
            if stages is None:
                return False
            root["stages"] = stages
        if (setups := root.get("setups")) is None:
            return True
        around.equipment = Equipment({label(stage) or "": machines_of(stage) for _, stage in items(root, "stages")})
        listed = enumerate(setups) if isinstance(setups, list) else ()
        tables: list[tuple[Any, Location]] = [(item, ("setups", index)) for index, item in listed]
        found = [self._read("setups", *table, self._add_changeovers) for table in tables or [(setups, ("setups",))]]
        if None in found:
            return False
        del root["setups"]
        named = sorted({name for names in found for name in names or ()})
        around.set_up = set(map(caseless, named))
        if isinstance(families := root.get("families") or [], list):
            root["families"] = as_tree([*families, *named], "families")
        return True

    def open_orders_and_routings(self, has_routes: bool) -> None:
        """Both are opened before either is read, so that all questions about their columns come together."""
        root, around = self._root, self.around
        around.has_routings = root.get("routings") is not None
        around.has_routes = has_routes or around.has_routings
        around.has_families = any(stage.get("setup") or stage.get("batch") for _, stage in items(root, "stages"))
        if is_table(root.get("jobs")):
            self._opened["jobs"] = self._read("jobs", root["jobs"], ("jobs",), lambda table: table)
        if around.has_routings:
            self._opened["routings"] = self._read("routings", root["routings"], ("routings",), lambda table: table)

    def routings(self, listed: Collection[str], routed: Collection[str]) -> dict[str, Route] | None:
        if not (table := self._opened.get("routings")) or not isinstance(spec := table.spec, RoutingsSpec):
            return None if "routings" in self._opened else {}
        return self._attempt(lambda: read_routings(table, spec, listed, routed))

    def orders(self, products: Mapping[str, Route]) -> list[ListedOrder] | None:
        if not (table := self._opened.get("jobs")) or not isinstance(spec := table.spec, BookSpec):
            return None if "jobs" in self._opened else []
        return self._attempt(lambda: OrderBook(table, spec, products).orders())

    def close(self) -> None:
        """Frees the cells of the orders and routings, so that they are not in memory together with the jobs."""
        self._opened.clear()

    def _add_changeovers(self, table: Table) -> set[str]:
        assert isinstance(table.spec, SetupsSpec)
        before = {label(stage) for _, stage in items(self._root, "stages") if stage.get("setup") is not None}
        names = add_changeovers(self._root, table, table.spec)
        now = (label(stage) for _, stage in items(self._root, "stages") if mapping(stage.get("setup")))
        self.set_up[table.sheet.place] = [name for name in now if name and name not in before]
        return names

    def _read(self, kind: Kind, written: Any, at: Location, read: Callable[[Table], _T]) -> _T | None:
        settings = written if isinstance(written, dict) else {"file": written}
        try:
            spec = SPECS[kind].model_validate(settings, context=self.around.context)
        except ValidationError as error:
            if kind in ("stages", "setups"):  # the whole scenario's validation reports the others
                found = wording.problems(error, settings, self.around.context)
                self.problems += [((*at, *location), cause) for location, cause in found]
            return None

        def opened() -> _T:
            table = Table(kind, spec, self.around)
            self.around.has_quantities |= kind == "jobs" and table.layout.has_quantities
            ask_about_columns(table)
            return read(table)

        return self._attempt(opened)

    def _attempt(self, read: Callable[[], _T]) -> _T | None:
        try:
            return read()
        except InputError as error:
            self.errors += str(error).splitlines()
            return None
