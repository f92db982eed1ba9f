"""`solve` honours a scenario's scripted events."""

import random

import pytest

from shopsim import InputError, solve
from shopsim.journal.fold import fold
from tests.planning.brute_force import optimum_in_the_plant
from tests.shops import (
    Script,
    coupled_shop,
    dispatches,
    down,
    journal_of,
    mixed_shop,
    random_shop,
    routed,
    shop,
    with_any_routes,
)

NEVER_FAILS = {"between": 10**6, "repair": 1}


def solved(document, method="auto"):
    return solve(document, method, time_limit=30, workers=2)


def work_of(solution):
    return solution.operations[["job", "start", "end"]].values.tolist()


@pytest.mark.parametrize("method", ["auto", "ipmmpo-cp"])
def test_a_cancelled_order_is_not_planned_and_an_outage_delays_the_other(method):
    # A works for a minute, and for its other 59 once the saw is back at 481.
    events = [{"at": 0, "cancel": "X"}, down("saw-1", 1, 480)]
    solution = solved(
        shop({"saw": 1}, {"A": {"saw": 60, "due": 200}, "X": {"saw": 60, "due": 60}}, events=events), method
    )
    assert (solution.objective, solution.status, solution.warnings) == (340, "optimal", [])
    assert work_of(solution) == [["A", 0, 540]]
    assert solution.jobs.set_index("job").status.to_dict() == {"A": "completed", "X": "cancelled"}
    assert solution.order_times.set_index("job").down.to_dict() == {"A": 480}


def test_work_that_an_outage_would_undo_is_done_afterwards():
    # B fits before the outage, and then A takes from 20 to 28. With A first, its 5 minutes are lost and B ends at 32.
    saw = {"breakdowns": NEVER_FAILS | {"work": "restart"}}
    solution = solved(shop({"saw": saw}, {"A": {"saw": 8}, "B": {"saw": 4}}, events=[down("saw-1", 5, 15)]))
    assert (solution.objective, solution.status) == (28, "optimal")
    assert solution.operations.job.tolist() == ["B", "A"]


def test_the_last_due_date_and_weight_count():
    # B first costs 3 x 10 for A, and A first costs 1 x 10 for B.
    events = [{"at": 90, "job": "A", "due": 10}, {"at": 5, "job": "A", "due": 500, "weight": 3}]
    solution = solved(shop({"saw": 1}, {"A": {"saw": 10, "due": 99}, "B": {"saw": 10, "due": 10}}, events=events))
    assert (solution.objective, work_of(solution)) == (10, [["A", 0, 10], ["B", 10, 20]])
    assert solution.jobs.set_index("job").loc["A", ["due", "weight"]].tolist() == [10, 3]


def test_an_order_that_will_be_cancelled_adds_nothing_to_the_objective_or_the_tables():
    jobs = {"A": {"saw": 10, "due": 4}, "X": {"saw": 10, "due": 20}}
    solution = solved(shop({"saw": 1}, jobs, events=[{"at": 500, "cancel": "X"}]))
    assert solution.objective == solution.jobs.tardiness.sum() == 6


def test_a_rush_order_starts_no_sooner_than_it_comes():
    events = [{"at": 50, "rush": {"id": "R", "times": {"saw": 5}, "due": 52}}]
    solution = solved(shop({"saw": 1}, {"A": {"saw": 10, "due": 10}}, events=events))
    assert (solution.objective, work_of(solution)) == (3, [["A", 0, 10], ["R", 50, 55]])


def test_all_lots_go_with_their_order_and_an_assembly_with_its_part():
    document = routed({"saw": 1}, {name: [("saw", 5)] for name in ("part", "unit", "kit", "other")})
    part, unit, kit, _ = document["jobs"]
    part |= {"quantity": 2, "lot": 1}
    unit["after"], kit["after"] = ["part"], ["unit", "other"]
    solution = solved(document | {"events": [{"at": 3, "cancel": "part"}]})
    assert work_of(solution) == [["other", 0, 5]]
    assert sorted(solution.jobs.query("status == 'cancelled'").job) == ["kit", "part", "unit"]


def test_with_every_order_cancelled_there_is_nothing_to_do(cli):
    solution = solved(shop({"saw": 1}, {"A": {"saw": 10, "due": 5}}, events=[{"at": 0, "cancel": "A"}]))
    solution.save("plan", xlsx=True)
    assert (solution.objective, work_of(solution), solution.jobs.status.tolist()) == (0, [], ["cancelled"])


def running_and_cancelled(at, **saw):
    document = routed({"saw": saw or 1, "mill": 1}, {"X": [("saw", 30), ("mill", 5)], "A": [("saw", 10)]})
    document["jobs"][0]["progress"] = {"step": 1, "machine": "saw-1"}
    return document | {"events": [{"at": at, "cancel": "X"}]}


@pytest.mark.parametrize(("at", "start"), [(0, 0), (12, 12), (100, 30)])
def test_running_work_keeps_its_machine_until_it_ends_or_is_cancelled(at, start):
    assert work_of(solved(running_and_cancelled(at))) == [["A", start, start + 10]]


def test_running_work_that_is_cancelled_and_may_hold_up_others_is_refused_by_name():
    with pytest.raises(InputError, match=r'"X" is running and is cancelled later.*stage with batches'):
        solved(running_and_cancelled(12, batch=2))


def with_outages(document, seed):
    """Some of them overlap, and some machines restart their work."""
    r = random.Random(f"outages {seed}")
    machines = {}
    for stage in document["stages"]:
        machines |= {machine["name"]: machine for machine in stage["machines"] if machine["name"] not in machines}
    for machine in machines.values():
        machine["breakdowns"] = NEVER_FAILS | {"work": r.choice(["resume", "restart"])}
    outages = [down(r.choice(list(machines)), r.randint(0, 20), r.randint(1, 9)) for _ in range(4)]
    return document | {"events": outages}


@pytest.mark.parametrize("seed", range(10, 25))
@pytest.mark.parametrize("make_shop", [mixed_shop, coupled_shop])
def test_the_plant_runs_the_plan_as_it_is_written(make_shop, seed):
    document = with_outages(make_shop(seed, disturbed=False), seed)
    if not any("after" in job for job in document["jobs"]):
        document["events"].append({"at": seed, "cancel": document["jobs"][1]["id"]})
    planned = (solution := solve(document, time_limit=0.2, workers=1))._history.schedule
    crewed = [stage["name"] for stage in document["stages"] if "crew" in stage]
    journal = journal_of(document, Script({0: dispatches(planned.tasks, document["flow"] == "no-wait", crewed)}))
    history = fold(solution._shop, journal)
    assert sorted(history.tasks) == sorted(planned.tasks)
    assert sorted(history.attendances) == sorted(planned.attendances)
    assert history.cancellations.keys() == solution._history.cancellations.keys()


@pytest.mark.parametrize("seed", range(12))
def test_around_outages_it_agrees_with_brute_force(seed):
    document = with_any_routes(random_shop(seed, disturbed=False, jobs=3, rich=False), seed, longest=2)
    document = with_outages(document | {"flow": "standard"}, seed)
    solution = solved(document)
    assert (solution.objective, solution.status) == (optimum_in_the_plant(document), "optimal")
