import random

import pytest

from shopsim import RunError, load_scenario, solve
from shopsim.planning.bounds import lower_bound
from tests.planning.brute_force import optimum, optimum_in_the_plant, optimum_of_coupled
from tests.shops import at_work, coupled, data, mixed_shop, random_shop, shop, static_problem, with_any_routes

JOB_SHOPS = ["brandimarte", "dauzere", "hurink", "job-shop", "re-entrant"]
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
def test_on_flow_shops_every_method_agrees_with_brute_force(document):
    best, scenario = optimum(document), load_scenario(document)
    static, problem = static_problem(document)
    assert static.objective(lower_bound(problem)) <= best
    for method, options in [("auto", {}), ("ipmmpo-cp", {}), ("probe", {"load_slack": 9, "cut": "any"})]:
        solution = solve(scenario, method, time_limit=30 if method != "auto" else 2, workers=2, **options)
        assert (solution.objective, solution.lower_bound, solution.status) == (best, best, "optimal"), method
    try:
        narrowed = solve(scenario, "probe")
    except RunError:
        return
    assert narrowed.lower_bound <= best <= narrowed.objective
    assert narrowed.status == "feasible" or narrowed.objective == best


def tiny_with_any_routes(seed, rich):
    """Three jobs with up to seven operations in all."""
    document = with_any_routes(random_shop(seed, disturbed=False, jobs=3, rich=rich), seed, longest=3)
    for job, most in zip(document["jobs"], (3, 2, 2), strict=True):
        job["route"], job["release"] = job["route"][:most], job["release"] // 3
    return document


@pytest.mark.parametrize("seed", range(48))
def test_on_any_route_solve_agrees_with_brute_force(seed):
    document = tiny_with_any_routes(seed, rich=False)
    document["flow"], document["objective"] = VARIANTS[seed % 6]
    best, (static, problem) = optimum(document), static_problem(document)
    assert static.objective(lower_bound(problem)) <= best
    for method in ("auto", "ipmmpo-cp"):
        solution = solve(document, method, time_limit=30, workers=2)
        assert (solution.objective, solution.lower_bound, solution.status) == (best, best, "optimal"), method


@pytest.mark.parametrize("seed", range(30))
def test_with_setups_buffers_transport_and_calendars_solve_finds_the_best_sequences_that_the_plant_can_run(seed):
    document = tiny_with_any_routes(seed, rich=True) | {"flow": "standard"}
    best = optimum_in_the_plant(document)
    for method in ("auto", "ipmmpo-cp"):
        solution = solve(document, method, time_limit=2, workers=2)
        assert solution.lower_bound <= best == solution.objective, method


def tiny_coupled(seed, plain):
    """If `plain`, without buffers and calendars."""
    document = coupled(tiny_with_any_routes(seed, rich=True) | {"flow": "standard"}, seed, chance=False)
    machines = [machine for stage in document["stages"] for machine in stage["machines"]]
    for part in (*document["stages"], *machines, *document.get("crews", ())) if plain else ():
        part.pop("buffer", None)
        part.pop("calendar", None)
    return document


@pytest.mark.parametrize("seed", range(30))
def test_with_crews_batches_and_assemblies_solve_agrees_with_brute_force(seed):
    document = tiny_coupled(seed, plain=True)
    best = optimum_of_coupled(document)
    for method in ("auto", "ipmmpo-cp"):
        solution = solve(document, method, time_limit=2, workers=2)
        assert solution.lower_bound <= best == solution.objective, method


@pytest.mark.parametrize("seed", range(12))
def test_with_buffers_and_calendars_too_it_is_no_worse_than_any_sequences_of_single_jobs(seed):
    document = tiny_coupled(seed, plain=False)
    solution = solve(document, time_limit=1.3, workers=2)
    assert solution.lower_bound <= solution.objective <= optimum_in_the_plant(document)


@pytest.mark.parametrize("seed", range(30))
def test_search_and_model_agree_on_shops_that_are_too_large_for_brute_force(seed):
    document = mixed_shop(seed, disturbed=False, jobs=4)
    for stage in document["stages"]:
        stage["buffer"] = 0 if "buffer" in stage else None  # with more places the model is only a relaxation
        for part in (stage, *stage["machines"]):
            part.pop("calendar", None)
    auto, model = (solve(document, method, time_limit=30, workers=2) for method in ("auto", "ipmmpo-cp"))
    assert auto.status == model.status == "optimal" and auto.objective == model.objective


@pytest.mark.parametrize(("folder", "name", "best"), [("job-shop", "ft06", 55), ("brandimarte", "mk01", 40)])
def test_small_public_job_shops_are_solved_to_their_published_optimum(folder, name, best):
    solution = solve(data(folder, f"{name}.txt"), time_limit=60, workers=2)
    assert (solution.objective, solution.status) == (best, "optimal")


def test_work_is_planned_around_a_calendar():
    # A then B ends at 4 + 6 + 5 = 15 with A paused; B fits before the stop, and then A also ends at 15.
    stage = {"calendar": {"maintenance": [{"at": 4, "for": 5}]}}
    document = shop({"S": stage}, {"A": {"S": 6, "due": 11}, "B": {"S": 4, "due": 4, "weight": 3}})
    for method in ("auto", "ipmmpo-cp"):
        solution = solve(document, method)
        assert (solution.objective, solution.status) == (4, "optimal")
        assert solution.operations[["job", "start", "end"]].values.tolist() == [["B", 0, 4], ["A", 9, 15]]


@pytest.mark.parametrize(
    "folder", ["carlier-neron", "oztop", "naderi", "taillard", "unrelated", "fernandez-viagas", *JOB_SHOPS]
)
def test_no_bound_exceeds_a_published_schedule(folder):
    for row in data(folder, "best_known.csv").read_text().split()[1::3]:
        name, _, upper = row.split(",")
        assert lower_bound(static_problem(data(folder, f"{name}.txt"))[1]) <= int(upper)


def tiny_at_work(seed):
    document = at_work(tiny_with_any_routes(seed, rich=seed % 3 > 0) | {"flow": "standard"}, seed)
    for job in document["jobs"][1:]:
        job.pop("lot", None)
    return document


@pytest.mark.parametrize("seed", range(24))
def test_from_a_shop_at_work_the_bound_holds_and_an_optimum_is_one(seed):
    document = tiny_at_work(seed)
    best = optimum_in_the_plant(document)
    solution = solve(document, "auto" if seed % 4 else "ipmmpo-cp", time_limit=2, workers=2)
    assert solution.lower_bound <= best == solution.objective
