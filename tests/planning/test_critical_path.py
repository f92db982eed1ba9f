"""The searches on the critical path, against the twin, the plain checker and brute force."""

import numpy as np
import pytest

from shopsim import run
from shopsim.domain.checker import violations
from shopsim.planning.critical.population import Population
from shopsim.planning.critical.search import PathSearch, has_critical_paths
from shopsim.planning.search.searches import Search
from tests.planning.brute_force import optimum
from tests.planning.test_optimality import tiny_with_any_routes
from tests.shops import at_work, data, mixed_shop, routed, static_problem, without_blocking

OBJECTIVES = ["makespan", "weighted-tardiness", "makespan", "flow-time"]


def first_plan(problem):
    search = Search(problem, 0)
    search.try_classic_starts()
    return search.best()


def any_shop(seed):
    """Every other one with a makespan has no calendars, so that tabu search takes it."""
    document = without_blocking(mixed_shop(seed, disturbed=False), calendars=seed % 4 > 0)
    document["objective"] = OBJECTIVES[seed % 4]
    return at_work(document, seed) if seed % 5 < 2 else document


@pytest.mark.parametrize("seed", range(160))
def test_it_gives_valid_schedules_and_knows_their_cost(seed):
    static, problem = static_problem(any_shop(seed))
    start = first_plan(problem)
    search = PathSearch(problem, start.timing, seed)
    assert has_critical_paths(problem) and search.best_cost == start.cost
    assert search.is_tabu or seed % 4
    population, random = Population(problem), np.random.default_rng(seed)
    for time_left in np.linspace(1, 0, 12):
        began_at = search.best_cost
        search.run(100, temperature=1)
        plan = search.best()
        assert plan.cost == search.best_cost <= began_at
        population.add(plan, time_left)
        search.start_from(population.next_start(start, random))
    assert violations(static.shop, static.jobs, static.schedule(problem, plan.timing)) == []


@pytest.mark.parametrize("seed", range(32))
def test_it_finds_the_optimum_of_a_tiny_shop(seed):
    document = without_blocking(tiny_with_any_routes(seed, rich=False)) | {"objective": OBJECTIVES[seed % 4]}
    static, problem = static_problem(document)
    search = PathSearch(problem, first_plan(problem).timing, seed)
    search.run(3000, temperature=2)
    assert static.objective(search.best_cost) == optimum(document)


def test_one_iteration_makes_the_move_that_shortens_the_critical_path():
    """With X first on A, Y ends at 5 + 1 + 6 = 12. With Y first it ends at 7, and so does the schedule."""
    document = routed({"A": 1, "B": 1}, {"X": [("A", 5)], "Y": [("A", 1), ("B", 6)]}, objective="makespan")
    _, problem = static_problem(document)
    timing = first_plan(problem).timing
    timing["rank"] = range(3)
    search = PathSearch(problem, timing, 0)
    before = search.best_cost
    search.run(1, temperature=0)
    assert (before, search.best_cost) == (12, 7)


@pytest.mark.parametrize(("folder", "name", "best"), [("job-shop", "la16", 945), ("brandimarte", "mk04", 60)])
def test_tabu_search_alone_reaches_published_optima(folder, name, best):
    _, problem = static_problem(data(folder, f"{name}.txt"))
    search = PathSearch(problem, first_plan(problem).timing, 0)
    search.run(1_000_000, temperature=0, enough=best)
    assert search.best().cost == best


def test_it_plans_the_windows_of_a_job_shop():
    """The optimum is 1,231. Annealing a list of the operations ends 7% above it."""
    assert run(data("job-shop", "ta01js.txt"), "rolling", link="direct").kpis["makespan"] <= 1231 * 1.02
