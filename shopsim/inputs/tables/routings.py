"""Routings: the routes of products, with a row per step or machine."""

from collections.abc import Collection, Mapping
from difflib import SequenceMatcher
from itertools import pairwise

from shopsim.inputs.doubts import likewise
from shopsim.inputs.names import Names
from shopsim.inputs.scenario.table_schema import RoutingsSpec
from shopsim.inputs.tables.routes import Route
from shopsim.inputs.tables.steps import StepReader
from shopsim.inputs.tables.table import Table


def read_routings(
    table: Table, spec: RoutingsSpec, listed: Collection[str], routed: Collection[str]
) -> dict[str, Route]:
    """By product. `listed` are the scenario's own products, and `routed` those of them with a route.

    Raises InputError.
    """
    names = Names(listed)
    owners = table.owners(lambda name: names.find(name) or table.around.products(name))
    routes = StepReader(table, spec, owners, table.kept).read()
    for name in routes.keys() & routed:
        table.report(owners.index(name), f'product "{name}" has a route in the scenario too; remove one of them')
    routes = {name: route for name, route in routes.items() if route.steps}
    _warn_of_torn_routes(table, routes)
    table.check()
    return routes


def _warn_of_torn_routes(table: Table, routes: Mapping[str, Route]) -> None:
    """A slip in one row's product takes a step from its route. That shows as neighbours with no step in common."""
    pairs = list(pairwise(routes))
    apart = [(one, other) for one, other in pairs if set(routes[one].numbers).isdisjoint(routes[other].numbers)]
    if len(apart) == len(pairs) > 2:  # the table numbers its steps right through
        return
    for one, other in apart if "product" not in table.spec.values else ():
        if [*filter(str.isalnum, one)] == [*filter(str.isalnum, other)]:
            meant = {"yes": min(one, other, key=len), "no": (longer := max(other, one, key=len))}
            answers = {label: {"values": {"product": {longer: name}}} for label, name in meant.items()}
            table.ask(longer, f'Are "{one}" and "{other}" one product?', [], answers, routes[other].entries[0][0].row)
    if alike := [pair for pair in apart if SequenceMatcher(None, *pair).ratio() > 0.5]:
        one, other = alike[0]
        cause = f'"{one}" and "{other}" are read as two products, but their steps look like one route'
        table.warn(routes[other].entries[0][0].row, f"{cause}{likewise(len(alike))}")
