"""The compiled searches against the twin, the plain checker and the plant."""

import random

import numpy as np
import pytest

from shopsim import RunError, solve
from shopsim.domain.checker import violations
from shopsim.journal.fold import fold
from shopsim.planning.line.search import LineSearch, is_line
from shopsim.planning.plan import WAITING_COST
from shopsim.planning.search.rule_starts import starts_by_atcs
from shopsim.planning.search.searches import Search
from shopsim.planning.search.sketch import Sketch
from shopsim.planning.window_solver import CpBudget, solve_window
from tests.shops import Script, coupled_shop, dispatches, journal_of, mixed_shop, shop, static_problem


@pytest.mark.parametrize("seed", range(150))
def test_annealing_gives_valid_schedules_and_knows_their_cost(seed):
    static, problem = static_problem(mixed_shop(seed, disturbed=False))
    search = Search(problem, seed, style="priorities" if problem.has_buffers else "unlimited", long=seed % 2 == 1)
    search.try_classic_starts()
    first = search.best_cost
    search.run(500, 1, 0.01)
    annealed = search.best_cost
    search.spare_machines()
    plan = search.best_by_priority()
    assert plan.cost == search.best_cost <= annealed <= first
    if plan.cost < WAITING_COST:
        assert violations(static.shop, static.jobs, static.schedule(problem, plan.timing)) == []


@pytest.mark.parametrize("seed", range(100))
def test_with_crews_batches_and_assemblies_too(seed):
    static, problem = static_problem(coupled_shop(seed, disturbed=False))
    search = Search(problem, seed, style="priorities" if problem.has_buffers else "unlimited")
    search.try_classic_starts()
    search.run(500, 1, 0.01)
    plan = search.best_by_priority()
    # The list schedule keeps a person through a machine's own closure, and the plant does not.
    keeps_people = len(problem.crews) and len(np.unique(problem.crewed_hours.reshape(-1, 2), axis=0)) > 1
    assert plan.cost == search.best_cost or keeps_people
    if plan.cost < WAITING_COST:
        assert violations(static.shop, static.jobs, static.schedule(problem, search.best().timing)) == []


@pytest.mark.parametrize(("time_of_z", "machine"), [(28, "A-1"), (29, "A-2")])
def test_a_window_spares_a_slow_machine_unless_that_costs(time_of_z, machine):
    """X has 10 ticks to spare at A, since Y has B until then. On A-1 it puts Z off by 2, which must end by 30."""
    jobs = {
        "X": {"A": {"by_machine": {"A-1": 2, "A-2": 5}}, "B": 20},
        "Y": {"B": 10},
        "Z": {"A": {"by_machine": {"A-1": time_of_z}}},
    }
    static, problem = static_problem(shop({"A": 2, "B": 1}, jobs, objective="makespan"))
    on_the_slow_machine = Sketch(key=np.array([0, 10, 0, 1]), pin=problem.P["end_option"] - 1)
    plan = solve_window(problem, [on_the_slow_machine], 0, CpBudget(time=0, operations=1), 0).plan
    machines = {(task.job, task.stage): task.machine for task in static.schedule(problem, plan.timing).tasks}
    assert (machines["X", "A"], plan.cost) == (machine, 30)


@pytest.mark.parametrize(("free", "machine"), [(29, "A-1"), (31, "A-2")])
def test_a_start_by_atcs_waits_for_a_quicker_machine_that_has_committed_work(free, machine):
    """A-1 takes 10 ticks less, and a job waits three times as long as it saves."""
    _, problem = static_problem(shop({"A": 2}, {"X": {"A": {"by_machine": {"A-1": 10, "A-2": 20}}}}))
    problem.machines["free"][0] = free
    chosen = {("A-1", "A-2")[problem.M["machine"][start.pin[0]]] for start in starts_by_atcs(problem)}
    assert chosen == {machine}


@pytest.mark.parametrize("seed", range(40))
def test_without_places_routing_job_after_job_gives_the_twins_times(seed):
    document = mixed_shop(seed, disturbed=False) | {"flow": "standard"}
    document["stages"] = [stage | {"buffer": 0} for stage in document["stages"]]
    search = Search(static_problem(document)[1], seed, style="jobs")
    search.try_classic_starts()
    search.run(200, 1, 0.01)
    assert search.best().cost == search.best_cost


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("make_shop", [mixed_shop, coupled_shop])
def test_the_plant_runs_any_plan_of_solve_as_it_is_written(make_shop, seed):
    document = make_shop(seed, disturbed=False)
    try:
        solution = solve(document, ["auto", "auto", "ipmmpo-cp", "auto"][seed % 4], time_limit=0.3, workers=1)
    except RunError as error:
        assert "the calendars may allow none" in str(error) or "found no schedule in time" in str(error)
        return
    planned, crewed = solution._history.schedule, [stage["name"] for stage in document["stages"] if "crew" in stage]
    journal = journal_of(document, Script({0: dispatches(planned.tasks, document["flow"] == "no-wait", crewed)}))
    history = fold(solution._shop, journal)
    assert sorted(history.tasks) == sorted(planned.tasks)
    assert sorted(setup[:5] for setup in history.setups) == sorted(setup[:5] for setup in planned.setups)
    assert sorted(history.attendances) == sorted(planned.attendances)


@pytest.mark.parametrize("seed", range(20))
def test_the_line_kernels_know_their_makespan(seed):
    r = random.Random(seed)
    stages = {f"S{k}": r.choice([1, 2, 3, 5, 7]) for k in range(r.randint(1, 5))}
    jobs = {f"J{i}": {stage: r.randint(seed % 2, 30) for stage in stages} for i in range(r.randint(2, 20))}
    static, problem = static_problem(shop(stages, jobs))
    assert is_line(problem)
    line, decoder = LineSearch(problem, lambda step, _, __, hot, cold: step(40, cold), seed), Search(problem, 0)
    for improve in (lambda: line.shape(seed % 3 == 0, 0, 0), lambda: line.refine(0, 0), lambda: line.perturb(0, 0)):
        improve()
        plan = decoder.decode(line.sketch)
        assert plan.cost <= line.cost
        assert violations(static.shop, static.jobs, static.schedule(problem, plan.timing)) == []
