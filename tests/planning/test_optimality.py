import random

import pytest

from shopsim import RunError, load_scenario, solve
from shopsim.planning.bounds import lower_bound
from shopsim.runs.solve import _static
from tests.planning.brute_force import optimum
from tests.shops import data, random_shop, shop

VARIANTS = [
    (flow, goal) for flow in ("standard", "no-wait") for goal in ("makespan", "weighted-tardiness", "flow-time")
]


def tiny(seed):
    """Unrelated or identical machines, skipped stages, zero times, releases, and now and then a late machine."""
    document = random_shop(seed, disturbed=False, jobs=3, rich=False)
    if len(document["stages"]) < 3:
        document = random_shop(seed, disturbed=False, jobs=4, rich=False)
    document["flow"], document["objective"] = VARIANTS[seed % 6]
    for job in document["jobs"]:
        job["release"] //= 3
    if seed % 5 < 2:
        document["events"] = [{"at": 0, "machine": document["stages"][-1]["machines"][0]["name"], "down_for": 9}]
    return document


def line(seed):
    """The classic case, which has a search of its own."""
    r = random.Random(seed)
    stages = [
        {"name": f"s{k}", "machines": [{"name": f"m{k}{i}"} for i in range(m)]}
        for k, m in enumerate(r.sample([1, 1, 2], 3))
    ]
    jobs = [{"id": f"j{i}", "release": 0, "times": {s["name"]: r.randint(0, 9) for s in stages}} for i in range(3)]
    return {"resolution": 1, "flow": "standard", "objective": "makespan", "stages": stages, "jobs": jobs}


def tour(seed):
    """No-wait flow through single machines, which has a model of its own."""
    r = random.Random(seed)
    stages = [{"name": f"s{k}", "machines": [{"name": f"m{k}"}]} for k in range(2 + seed % 2)]
    jobs = [
        {"id": f"j{i}", "release": 0, "times": {s["name"]: r.randint(1, 9) for s in stages}}
        for i in range(4 - seed % 2)
    ]
    return {"resolution": 1, "flow": "no-wait", "objective": "makespan", "stages": stages, "jobs": jobs}


@pytest.mark.parametrize("document", [*map(tiny, range(60)), *map(line, range(10)), *map(tour, range(6))])
def test_every_method_agrees_with_brute_force(document):
    best, scenario = optimum(document), load_scenario(document)
    static = _static(scenario, 0, no_wait=False)
    assert static.objective(lower_bound(static.problem())) <= best
    for method, options in [("auto", {}), ("ipmmpo-cp", {}), ("probe", {"load_slack": 9, "cut": "any"})]:
        solution = solve(scenario, method, time_limit=30 if method != "auto" else 2, workers=2, **options)
        assert (solution.objective, solution.lower_bound, solution.status) == (best, best, "optimal"), method
    try:
        narrowed = solve(scenario, "probe")
    except RunError:
        return
    assert narrowed.lower_bound <= best <= narrowed.objective
    assert narrowed.status == "feasible" or narrowed.objective == best


@pytest.mark.parametrize("seed", range(40))
def test_with_setups_buffers_and_transport_search_and_model_agree(seed):
    document = random_shop(seed, disturbed=False, jobs=4)
    for stage in document["stages"]:
        for part in (stage, *stage["machines"]):
            part.pop("calendar", None)
    auto, model = (
        solve(document, method, time_limit=limit, workers=2) for method, limit in [("auto", 2), ("ipmmpo-cp", 30)]
    )
    assert model.status == "optimal"
    assert auto.lower_bound <= model.objective == auto.objective


def test_work_is_planned_around_a_calendar():
    # A then B ends at 4 + 6 + 5 = 15 with A paused; B fits before the stop, and then A also ends at 15.
    stage = {"calendar": {"maintenance": [{"at": 4, "for": 5}]}}
    document = shop({"S": stage}, {"A": {"S": 6, "due": 11}, "B": {"S": 4, "due": 4, "weight": 3}})
    for method in ("auto", "ipmmpo-cp"):
        solution = solve(document, method)
        assert (solution.objective, solution.status) == (4, "optimal")
        assert solution.operations[["job", "start", "end"]].values.tolist() == [["B", 0, 4], ["A", 9, 15]]


@pytest.mark.parametrize("folder", ["carlier-neron", "oztop", "naderi", "taillard", "unrelated", "fernandez-viagas"])
def test_no_bound_exceeds_a_published_schedule(folder):
    for row in data(folder, "best_known.csv").read_text().split()[1::3]:
        name, _, upper = row.split(",")
        assert lower_bound(_static(load_scenario(data(folder, f"{name}.txt")), 0, False).problem()) <= int(upper)
