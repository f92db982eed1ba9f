"""Routings: the routes of products, with a row per step or machine."""

import unicodedata
from collections.abc import Collection, Mapping
from difflib import SequenceMatcher
from itertools import pairwise

from shopsim.inputs.doubts import likewise
from shopsim.inputs.names import Names, loose
from shopsim.inputs.tables.routes import Route
from shopsim.inputs.tables.steps import StepReader, read_owners
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.times import TimeColumns
from shopsim.inputs.tables.unread import account_for_columns


def read_routings(table: Table, listed: Collection[str], routed: Collection[str]) -> dict[str, Route]:
    """By product. `listed` are the scenario's own products, and `routed` those of them with a route.

    Raises InputError.
    """
    if not table.layout.is_long:
        cause = "has no column of times; name them under routings.columns, as in {time: Setup, per_piece: Run}"
        table.report(table.header_line, cause)
        table.check()
    owners = _one_spelling(table, read_owners(table), Names(listed))
    routes = StepReader(table, TimeColumns(table), owners).read(table.kept_cells(table.kept))
    first_lines = dict(zip(reversed(owners), reversed(table.lines), strict=True))
    for name, route in routes.items():
        if name in routed:
            table.report(first_lines[name], f'product "{name}" has a route in the scenario too; remove one of them')
        elif not route.steps:
            table.warn(first_lines[name], f'product "{name}" has no times, so it is left out')
    _warn_of_torn_routes(table, routes)
    account_for_columns(table)
    table.check()
    return {name: route for name, route in routes.items() if route.steps}


def _one_spelling(table: Table, owners: list[str | None], listed: Names) -> list[str | None]:
    """A product whose rows differ in letter case would else be two, each with a part of the route."""
    spellings: dict[str, str] = {}
    meant: dict[str, str] = {}
    for line, name in zip(table.lines, owners, strict=True):
        if name and name not in meant:
            first = spellings.setdefault("".join(unicodedata.normalize("NFKC", name).casefold().split()), name)
            meant[name] = listed.find(name) or first
            if first != name and loose(meant[name]) == loose(first):
                table.warn(line, f'product "{name}" is taken for "{first}"; spell them alike, or tell them apart')
    return [name and meant[name] for name in owners]


def _warn_of_torn_routes(table: Table, routes: Mapping[str, Route]) -> None:
    """A slip in one row's product takes a step from its route. That shows as neighbours with no step in common."""
    pairs = list(pairwise(name for name, route in routes.items() if route.steps))
    apart = [(one, other) for one, other in pairs if set(routes[one].numbers).isdisjoint(routes[other].numbers)]
    if len(apart) == len(pairs) > 2:  # the table numbers its steps right through
        return
    if alike := [pair for pair in apart if SequenceMatcher(None, *pair).ratio() > 0.5]:
        one, other = alike[0]
        cause = f'"{one}" and "{other}" are read as two products, but their steps look like one route'
        table.warn(routes[other].rows[0][0].line, f"{cause}{likewise(len(alike))}")
