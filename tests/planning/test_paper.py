"""The paper's example and its probe machine."""

import math

import pytest

from shopsim import InputError, solve, tuple_sets
from shopsim.planning.cp.improve import adopt
from shopsim.planning.cp.model import Answer
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.plan import blank_timing
from shopsim.planning.probe.libraries import build_libraries
from shopsim.planning.probe.sampling import Sampler
from shopsim.planning.search.searches import Search
from shopsim.planning.twin.sequences import time_plan
from tests.shops import random_shop, routed, shop, static_problem

MACHINES = {"lathe": ["1", "2", "3"], "planer": ["4", "5"], "grinder": ["6", "7", "8"]}
# The paper's text gives only these times of its example. The others are made up.
KNOWN = {(1, "1"): 24, (1, "2"): 75, (1, "3"): 51, (7, "1"): 33, (7, "2"): 84, (7, "3"): 21}
EXAMPLE = shop(
    {stage: {"machines": machines} for stage, machines in MACHINES.items()},
    {
        f"J{i}": {
            stage: {"by_machine": {m: KNOWN.get((i, m), 10 + i * int(m) % 17) for m in machines}}
            for stage, machines in MACHINES.items()
        }
        for i in range(1, 8)
    },
)


def test_the_examples_tuple_sets():
    operations, options = ([tuple(row) for row in table.values.tolist()] for table in tuple_sets(EXAMPLE))
    assert (len(operations), len(options)) == (21, 56)
    assert {(1, 1, 1), (13, 5, 1), (15, 5, 3)} <= set(operations)
    assert {(1, 1, 24), (1, 2, 75), (1, 3, 51), (19, 1, 33), (19, 2, 84), (19, 3, 21)} <= set(options)


def test_the_examples_libraries():
    libraries = build_libraries(static_problem(EXAMPLE)[1])
    assert libraries.sizes() == {"X_J": 21, "X_M": 56, "Y_S": 56, "Y_M": 8 * 21, "Y_J": 14}
    assert (4, 5) in libraries.Y_J and libraries.Y_S[2] == [4, 5]


def test_the_model_has_what_the_equations_call_for():
    # Variables: start, size and end per P tuple, a presence per M tuple, and the makespan.
    # Constraints: 21 + 56 intervals, Eq. 41, 3 x Eq. 43, 14 x Eq. 44, 2 x 21 for Eq. 45, 8 x Eq. 46.
    size = solve(EXAMPLE, "ipmmpo-cp", workers=2).summary["model"]
    assert size == {"variables": 3 * 21 + 56 + 1, "constraints": 77 + 1 + 3 + 14 + 42 + 8}


def test_an_answer_that_crowds_one_of_two_identical_machines_is_spread_over_both():
    # CP-SAT's first answers on large shops look like this: four jobs of 5 in a row, where 10 would do.
    _, problem = static_problem(shop({"saw": {"machines": 2}}, {f"J{i}": {"saw": 5} for i in range(4)}))
    timing = blank_timing(problem)
    timing["option"], timing["machine"], timing["rank"] = problem.P["first_option"], 0, range(4)
    incumbent = Incumbent(problem, math.inf, 0)
    adopt(incumbent, Search(problem, 0), Answer(timing, time_plan(problem, timing).cost, 0, False))
    assert incumbent.cost * 2 == time_plan(problem, timing).cost


def test_the_filter_can_lose_the_optimum():
    # One machine should take the long job alone, and the other all six short ones.
    document = shop({"S": 2}, {"long": {"S": 6}, **{f"J{i}": {"S": 1} for i in range(5)}})
    filtered, free = (solve(document, "probe", load_slack=slack, cut="any") for slack in (0, 2))
    assert (filtered.objective, filtered.status, filtered.summary["probe"]["enumerated"]) == (8, "feasible", True)
    assert (free.objective, free.status) == (6, "optimal")


def test_the_cut_can_lose_the_optimum():
    # Shortest first gives 1 + 3 + 7. The longest link joins 2 and 4, so they end up at the two ends: 2 + 3 + 7.
    document = shop({"S": 1}, {"A": {"S": 1}, "B": {"S": 2}, "C": {"S": 4}}, objective="flow-time")
    assert [(s.objective, s.status) for s in (solve(document, "probe", cut=cut) for cut in ("longest", "any"))] == [
        (12, "feasible"),
        (11, "optimal"),
    ]


@pytest.mark.parametrize("no_wait", [False, True])
def test_a_large_space_is_sampled(no_wait):
    solution = solve(EXAMPLE, "probe", time_limit=1, no_wait=no_wait)
    assert solution.summary["probe"]["joined"] > 0 and not solution.summary["probe"]["enumerated"]
    assert len(solution.operations) == 21


@pytest.mark.parametrize("seed", range(10))
def test_steered_samples_keep_each_operation_once_on_a_machine_that_can_do_it(seed):
    libraries = build_libraries(static_problem(random_shop(seed, disturbed=False, rich=False))[1])
    stages = [[t for t, _, stage in libraries.X_J if stage == own] for own in {stage for *_, stage in libraries.X_J}]
    sampler, seen = Sampler(libraries, stages, [9] * len(stages), seed), set()
    sample = sampler.afresh()
    for _ in range(100):
        sample = sampler.near(sample)
        seen.add(str(sample))
        for operations, rings in zip(stages, sample, strict=True):
            assert sorted(t for ring in rings.values() for t in ring) == operations
            assert all(machine in libraries.Y_S[t] for machine, ring in rings.items() for t in ring)
    assert len(seen) > 30


def test_the_probe_machine_refuses_what_the_paper_does_not_cover():
    with pytest.raises(InputError, match="no setups"):
        solve(shop({"S": {"setup": 2}}, {"A": {"S": 1}}), "probe")
    with pytest.raises(InputError, match="is for flow shops"):
        solve(routed({"S": 1}, {"A": [("S", 1), ("S", 2)]}), "probe")


def test_any_other_route_has_a_tuple_for_each_visit_in_its_order():
    stages = {"lathe": {"machines": ["L1", "L2"]}, "mill": {"machines": ["M1", "L2"]}}
    routes = {"A": [("mill", 4), ("lathe", {"by_machine": {"L1": 5}}), ("mill", 6)], "B": [("lathe", 7)]}
    operations, options = (table.values.tolist() for table in tuple_sets(routed(stages, routes)))
    assert operations == [[1, 1, 2], [2, 1, 1], [3, 1, 2], [4, 2, 1]]
    assert options == [[1, 2, 4], [1, 3, 4], [2, 1, 5], [3, 2, 6], [3, 3, 6], [4, 1, 7], [4, 2, 7]]


def test_a_skipped_stage_keeps_the_papers_numbers():
    operations, _ = tuple_sets(shop({"S1": 1, "S2": 1}, {"A": {"S2": 1}, "B": {"S1": 1, "S2": 1}}))
    assert operations.values.tolist() == [[2, 1, 2], [3, 2, 1], [4, 2, 2]]
