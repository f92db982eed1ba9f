"""The search for the makespan of a shop with crews."""

import random

import pytest

from shopsim.domain.checker import violations
from shopsim.domain.clock import wall_time
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.rounds.crews import CrewRounds, plan_without_crews, suits_crew_rounds
from shopsim.planning.search.searches import Search
from tests.planning.test_critical_path import first_plan
from tests.shops import at_work, mixed_shop, routed, static_problem, without_blocking


def with_crew(document, size, **settings):
    for stage in document["stages"]:
        stage["crew"] = "operators"
    return document | {"crews": [{"name": "operators", "size": size}], "objective": "makespan"} | settings


def two_jobs(**settings):
    """One person needs 3 + 5 ticks. The machines alone need 5."""
    return with_crew(routed({"A": 1, "B": 1}, {"X": [("A", 3)], "Y": [("B", 5)]}), 1, **settings)


def incumbent_of(problem):
    """No schedule meets its bound, so that it ends no search."""
    incumbent = Incumbent(problem, wall_time() + 3600, bound=-1)
    incumbent.offer(first_plan(problem))
    return incumbent


@pytest.mark.parametrize("seed", range(40))
def test_it_gives_valid_schedules(seed):
    """Three shops in four have no calendars, so that they are first planned without their crew."""
    document = without_blocking(mixed_shop(seed, disturbed=False), calendars=seed % 4 == 0)
    static, problem = static_problem(with_crew(at_work(document, seed) if seed % 3 else document, 1 + seed % 2))
    incumbent = incumbent_of(problem)
    CrewRounds(incumbent, seed, 0).search(0.05)
    assert violations(static.shop, static.jobs, static.schedule(problem, incumbent.plan.timing)) == []


def test_a_plan_without_crews_is_not_taken_for_one_with_them():
    static, problem = static_problem(two_jobs())
    incumbent = incumbent_of(problem)
    assert static.objective(plan_without_crews(incumbent, 0.01, 0, 0).cost) == 5
    CrewRounds(incumbent, 0, 0).search(0.05)
    assert static.objective(incumbent.cost) == 8


def test_an_interrupt_ends_the_search_without_crews():
    incumbent, plans = incumbent_of(static_problem(two_jobs())[1]), []

    def interrupt():
        incumbent.interrupted = True

    incumbent.run([lambda: plans.append(plan_without_crews(incumbent, 100, 0, 0))], interrupt)
    assert len(plans) == 1 and incumbent.left > 3600 - 100


def test_it_is_for_the_makespan_alone():
    assert suits_crew_rounds(static_problem(two_jobs())[1])
    assert not suits_crew_rounds(static_problem(two_jobs(objective="flow-time"))[1])


def test_a_scarce_crew_is_packed_better_without_the_guide():
    r, stages = random.Random(0), dict.fromkeys("ABCDEFGHIJ", 1)
    routes = {f"J{n}": [(stage, r.randint(1, 99)) for stage in r.sample(list(stages), 10)] for n in range(20)}
    _, problem = static_problem(with_crew(routed(stages, routes), 7))
    guided, unguided = Search(problem, 0, long=True), Search(problem, 0, long=True)
    unguided.drop_guide()
    for search in (guided, unguided):
        search.try_classic_starts()
        search.run(100_000, 0.5, 0.02)
    assert unguided.best_cost < guided.best_cost
