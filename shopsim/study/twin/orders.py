"""The orders of one replication, as the twin's tables."""

from typing import NamedTuple

import numpy as np

from shopsim.domain.scenario import Scenario
from shopsim.planning.arrays import NEVER, NONE, Floats, Ints, Table, blank_table, table
from shopsim.planning.build import no_inspections
from shopsim.planning.lots import link_lots
from shopsim.planning.problem import BegunRow, Problem
from shopsim.planning.tuples import OperationTuple, OptionTuple, renumber
from shopsim.planning.twin.state import REWORK
from shopsim.plant.draws import Draws, numbered
from shopsim.plant.orders import draw_arrivals
from shopsim.study.twin.catalogue import Catalogue
from shopsim.study.twin.routes import RouteDrawer, Routes, ranges


class Orders(NamedTuple):
    """Jobs are numbered in the order of announcement, which settles a rule's ties."""

    source: Ints  # by job: its row of `Catalogue.sources`
    announced: Ints
    release: Ints
    due: Ints
    weight: Floats
    number: Ints  # of each listed job in the catalogue's order, and then of each random one
    first_lot: Ints  # by job: that of its order, or the job itself
    routes: Routes
    has_inspections: bool


def draw_all_orders(scenario: Scenario, catalogue: Catalogue, draws: Draws) -> Orders:
    listed, demand = catalogue.sources[: len(catalogue.listed)], scenario.shop.demand
    columns = [np.arange(len(listed)), catalogue.keys, listed["announced"], listed["release"], listed["weight"]]
    columns += [listed["quantity"], np.full(len(listed), np.nan)]
    if scenario.arrivals and demand:
        keys = numbered(1, scenario.arrivals.number)
        drawn = draw_arrivals(draws, scenario.shop, demand, keys)
        announced = np.maximum(0, drawn.release - demand.notice)
        more = (
            len(listed) + drawn.product,
            keys,
            announced,
            drawn.release,
            drawn.weight,
            drawn.quantity,
            drawn.due_factor,
        )
        columns = [np.append(*pair) for pair in zip(columns, more, strict=True)]
    order = columns[2].argsort(kind="stable")
    source, keys, announced, release, weight, quantity, due_factor = (column[order] for column in columns)

    drawer = RouteDrawer(catalogue, draws, source, keys, quantity)
    routes, due = drawer.draw(), catalogue.sources["due"][source]
    by_factor = np.flatnonzero(~np.isnan(due_factor))
    work = routes.terms["work_left"][routes.job.searchsorted(by_factor)]
    due[by_factor] = release[by_factor] + (due_factor[by_factor] * work + 0.5).astype(np.int64)
    number, first_lot = order.argsort(), np.arange(len(order))
    first_lot[number[: len(listed)]] = number[catalogue.first_lot]
    return Orders(source, announced, release, due, weight, number, first_lot, routes, drawer.has_inspections)


def with_orders(catalogue: Catalogue, orders: Orders) -> Problem:
    """The catalogue's problem with these in place of its own jobs."""
    shop, routes = catalogue.problem, orders.routes
    jobs = shop.jobs.take(orders.source)  # an index would copy the rows field by field
    jobs["release"] = orders.release
    if catalogue.has_lots:
        link_lots(jobs, orders.first_lot)

    P = blank_table(OperationTuple, len(routes.step))
    for column in ("stage", "family", "first_option", "end_option"):
        P[column] = shop.P[column][routes.step]
    P["transport"][1:] = catalogue.transport[P["stage"][:-1], P["stage"][1:]]
    choices = P["end_option"] - P["first_option"]
    M = blank_table(OptionTuple, int(choices.sum()))
    M["machine"] = shop.M["machine"][ranges(P["first_option"], choices)]
    M["time"] = routes.times[ranges(routes.first_time, choices)]
    renumber(P, M, jobs, np.bincount(routes.job))

    problem = shop._replace(P=P, M=M, jobs=jobs, inspections=_inspections(P, routes))
    return problem._replace(begun=_begun(problem, catalogue, orders))


def _inspections(P: Table, routes: Routes) -> Table:
    """Rework goes on with the next row, which is its own."""
    reworked = np.flatnonzero(routes.verdict == REWORK)
    inspections = no_inspections(len(P) if len(reworked) else 0)
    inspections["target"][reworked], inspections["transport"][reworked] = reworked + 1, P["transport"][reworked + 1]
    return inspections


def _begun(problem: Problem, catalogue: Catalogue, orders: Orders) -> Table:
    """By machine. The longest job of a batch comes first, since it gives the batch its time."""
    operations = problem.jobs["first"][orders.number[catalogue.running]]
    ways = problem.M[problem.P["first_option"][operations]]
    in_order = ways[np.lexsort((-ways["time"], ways["machine"]))].tolist()
    return table(BegunRow, ((operation, False, 0, 0, time, 0, False) for operation, _, time in in_order))


def as_parts(problem: Problem, orders: Orders) -> tuple[Ints, Floats]:
    """The due dates and weights that rules go by: parts inherit them, as in `journal/urgency.py`."""
    due, weight = orders.due.copy(), orders.weight.copy()
    if not len(problem.links):
        return due, weight
    work_left, pace = (orders.routes.terms["work_left"], orders.routes.lot_terms["pace"])
    work_left, pace = work_left[problem.jobs["first"]], pace[problem.jobs["first"]]
    of_lot = np.ceil(work_left) + problem.over_order(np.add, pace) - pace
    time_left = np.where(problem.jobs["first_lot"] == NONE, work_left, of_lot)
    for assembly in reversed(problem.assemblies()):
        parts = problem.parts_of(assembly)
        weight[parts] = np.maximum(weight[parts], weight[assembly])
        if due[assembly] != NEVER:
            needed = max(orders.release[assembly], due[assembly] - round(time_left[assembly]))
            due[parts] = np.minimum(due[parts], needed)
    return due, weight
