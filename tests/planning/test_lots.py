"""`solve` counts an order once, with its last lot."""

import os
import random

import numpy as np
import pytest

from shopsim import run, solve
from shopsim.control.spec import POLICIES
from shopsim.planning.bounds import lower_bound
from shopsim.planning.plan import cost_of
from shopsim.planning.rounds.slices import suits_slices
from shopsim.planning.search.searches import Search
from shopsim.planning.search.sketch import THRIFTY, Sketch
from tests.lots import cost_by_order, in_lots, saw, shop_with_lots
from tests.planning.brute_force import optimum, optimum_in_the_plant, optimum_of_coupled
from tests.planning.test_optimality import VARIANTS, tiny_coupled, tiny_with_any_routes
from tests.shops import CASES, static_problem

RULES = [name for name, place in POLICIES.items() if place.startswith("rules.")]


def seeds(count):
    return range(int(os.environ.get("SHOPSIM_FUZZ_SEEDS", count)))


def cost_of_operations(document, operations):
    return cost_by_order(document, operations.groupby("job")["end"].max().to_dict())


@pytest.mark.parametrize("method", ["auto", "ipmmpo-cp", "probe"])
def test_an_order_is_late_once_however_many_of_its_lots_are(method):
    # A first ends at 100, and B 20 late. B first makes A 20 late, at a weight of 3.
    document = saw(("A", {"quantity": 100, "lot": 25, "due": 100, "weight": 3}), ("B", {"quantity": 20, "due": 100}))
    solution = solve(document, method, time_limit=60, load_slack=9, cut="any")
    assert (solution.objective, solution.status) == (20, "optimal")


def test_the_cases_with_lots_are_solved_and_proved():
    small, larger = (
        solve(CASES / "defaults" / "solve-lots" / name, time_limit=60) for name in ("shop.yaml", "larger.yaml")
    )
    assert (small.objective, small.status) == (20, "optimal")
    assert larger.objective <= 622 and larger.status == "optimal"


@pytest.mark.parametrize("seed", seeds(36))
def test_solve_is_never_worse_than_the_best_rule(seed):
    """It gets no time to search, so this holds on any machine."""
    document = shop_with_lots(seed)
    by_rule = [cost_of_operations(document, run(document, rule, link="direct").operations) for rule in RULES]
    solution = solve(document, time_limit=1e-6)
    assert solution.lower_bound <= solution.objective <= min(by_rule)
    assert solution.objective == cost_of_operations(document, solution.operations)


def test_those_shops_have_lots_with_every_feature_and_objective():
    problems = [static_problem(shop_with_lots(seed))[1] for seed in range(36)]
    with_lots = [problem for problem in problems if problem.has_lots]
    of_shops = [(p.setup.size, p.has_batches, len(p.crews), len(p.links), len(p.closed)) for p in with_lots]
    of_flow = [(p.has_buffers, p.no_wait, p.jobs["finish"].any(), p.jobs["weight"].any()) for p in with_lots]
    assert np.count_nonzero(np.hstack([of_shops, of_flow]), axis=0).min() >= 2
    assert any(problem.weights.span for problem in problems)


def tiny(document, seed):
    """Six operations at most, with an order in two or three lots."""
    first, second, third = document["jobs"]
    in_lots(document | {"jobs": [first]}, seed, most=3)
    first["route"] = first["route"][: 1 if first["quantity"] > 4 else 2]
    second["route"], third["route"] = second["route"][: 1 + (first["quantity"] > 4)], third["route"][:1]
    for job in document["jobs"]:
        job["due"] = job.get("due", 9) // 2
    return document


def tiny_case(seed):
    """And its optimum. The three kinds of shop each have a brute force of their own."""
    flow, objective = VARIANTS[seed // 3 % 6]
    if seed % 3 == 0:
        document = tiny(tiny_with_any_routes(seed, rich=False), seed) | {"flow": flow, "objective": objective}
        return document, optimum(document)
    if seed % 3 == 1:
        document = tiny(tiny_coupled(seed, plain=True), seed) | {"objective": objective}
        return document, optimum_of_coupled(document)
    document = tiny(tiny_with_any_routes(seed, rich=True), seed) | {"flow": "standard", "objective": objective}
    return document, optimum_in_the_plant(document)


@pytest.mark.parametrize("seed", seeds(18))
def test_on_tiny_shops_with_lots_solve_proves_the_optimum_of_brute_force(seed):
    document, best = tiny_case(seed)
    static, problem = static_problem(document)
    assert static.objective(lower_bound(problem)) <= best
    for method in ("auto", "ipmmpo-cp"):
        solution = solve(document, method, time_limit=60, workers=2)
        assert (solution.objective, solution.lower_bound) == (best, best), method


def shuffled_book(count, seed, lots, **settings):
    """Orders that are all overdue, in lots of one piece; and their least cost, which Smith's rule gives."""
    r = random.Random(seed)
    terms = [{"quantity": r.randint(*lots), "lot": 1, "weight": r.randint(1, 9), "due": 0} for _ in range(count)]
    end = least = 0
    for order in sorted(terms, key=lambda order: order["quantity"] / order["weight"]):
        end += order["quantity"]
        least += order["weight"] * end
    orders = ((f"o{number}", order) for number, order in enumerate(terms))
    return saw(*orders, resolution=1, objective="weighted-tardiness", **settings), least


@pytest.mark.parametrize("flow", ["standard", "no-wait"])
def test_the_search_moves_whole_orders_past_each_other(flow):
    document, least = shuffled_book(8, 1, lots=(10, 30), flow=flow)
    _, problem = static_problem(document)
    search = Search(problem, 0)
    search.start_from(Sketch(np.arange(len(problem.P)), np.full(len(problem.P), THRIFTY)))
    assert search.best_cost > 1.2 * least
    search.run(5000, 0.1, 0.01)
    assert search.best_cost == cost_of(problem, search.best().timing) == least


def test_a_book_that_is_solved_in_slices_keeps_counting_orders():
    document, least = shuffled_book(60, 2, lots=(1, 6))
    _, problem = static_problem(document)
    search = Search(problem, 0)
    search.try_classic_starts()
    assert suits_slices(problem, search.best())
    solution = solve(document, time_limit=0.7)
    assert solution.lower_bound <= least == solution.objective == cost_of_operations(document, solution.operations)
