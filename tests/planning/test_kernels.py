"""The compiled searches against the plain checker."""

import random

import pytest

from shopsim import load_scenario
from shopsim.domain.checker import violations
from shopsim.planning.by_job import WAITING_COST
from shopsim.planning.line_search import LineSearch, is_line
from shopsim.planning.problem import cost_of
from shopsim.planning.search import Search, starting_points
from shopsim.runs.solve import _static
from tests.shops import random_shop, shop


@pytest.mark.parametrize("seed", range(120))
def test_annealing_gives_valid_schedules_and_knows_their_cost(seed):
    static = _static(load_scenario(random_shop(seed, disturbed=False)), 0, False)
    search = Search(problem := static.problem(), seed)
    search.start_from(starting_points(search)[0])
    first = search.best_cost
    search.run(500, 1, 0.01)
    plan = search.best()
    assert plan.cost == search.best_cost <= first
    if plan.cost < WAITING_COST:
        assert plan.cost == cost_of(problem, plan.timing)
        assert violations(static.shop, static.jobs, static.schedule(plan.timing)) == []


@pytest.mark.parametrize("seed", range(20))
def test_the_line_kernels_know_their_makespan(seed):
    r = random.Random(seed)
    stages = {f"S{k}": r.choice([1, 2, 3, 5, 7]) for k in range(r.randint(1, 5))}
    jobs = {f"J{i}": {stage: r.randint(seed % 2, 30) for stage in stages} for i in range(r.randint(2, 20))}
    static = _static(load_scenario(shop(stages, jobs)), 0, False)
    problem = static.problem()
    assert is_line(problem)
    line, decoder = LineSearch(problem, lambda step, _, __, hot, cold: step(40, cold), seed), Search(problem, 0)
    for improve in (lambda: line.shape(seed % 3 == 0, 0, 0), lambda: line.refine(0, 0), lambda: line.shake(0, 0)):
        improve()
        plan = decoder.decode(line.encoding)
        assert plan.cost <= line.cost
        assert violations(static.shop, static.jobs, static.schedule(plan.timing)) == []
