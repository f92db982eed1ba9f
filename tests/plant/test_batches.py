"""Batches and families, with every time worked out on paper."""

import pytest

from shopsim import Dispatch, Recall, Rule, RunError, load_scenario, solve
from shopsim.domain import events as ev
from shopsim.gym import ShopEnv
from shopsim.plant.plant import Plant
from tests.shops import Script, checked_run, closed, down, minutes_in, routed, shop, times_of, work_of

FOUR = {"A": {"oven": 10}, "B": {"oven": 30}, "C": {"oven": 20}, "D": {"oven": 5}}
TRICKLE = {"A": {"oven": 20}, "B": {"oven": 20, "release": 4}, "C": {"oven": 20, "release": 9}}


def oven(jobs, size=3, events=(), **settings):
    return shop({"oven": {"batch": size, **settings}}, jobs, events=list(events))


def into_oven(*jobs):
    return [Dispatch(job, "oven", "oven-1", join=job != jobs[0]) for job in jobs]


def test_a_batch_starts_and_ends_together_in_the_longest_of_its_times():
    result = checked_run(oven(FOUR))
    assert work_of(result) == {"A": [(0, 30)], "B": [(0, 30)], "C": [(0, 30)], "D": [(30, 35)]}
    assert result.operations.batch.tolist() == [1, 1, 1, 2]
    assert (minutes_in(result, "busy"), result.kpis["batch_fill.oven"]) == ({"oven-1": 35}, pytest.approx(4 / 6))


def test_a_rule_fills_it_with_the_most_urgent():
    assert work_of(checked_run(oven(FOUR), "spt")) == {"D": [(0, 20)], "A": [(0, 20)], "C": [(0, 20)], "B": [(20, 50)]}


def test_noise_does_not_make_a_full_batch_longer_than_its_longest_job():
    together, alone = (checked_run(oven(jobs, noise={"cv": 0.5})) for jobs in (FOUR, {"B": FOUR["B"]}))
    assert work_of(together)["A"] == work_of(alone)["B"] != [(0, 30)]


def test_the_family_decides_batches_and_setups_and_is_by_default_the_product():
    document = routed({"oven": {"batch": 3, "setup": 2}}, {job: [("oven", 10), {"product": job}] for job in "ABC"})
    for job in document["jobs"][::2]:
        job["route"][0]["family"] = "hot"
    assert work_of(checked_run(document)) == {"A": [(0, 10)], "C": [(0, 10)], "B": [(12, 22)]}


def test_a_job_needs_a_setup_between_two_of_its_own_families():
    document = routed({"S": {"setup": {"rough": {"fine": 7}}}}, {"A": [("S", 3), ("S", 4)]})
    for step, family in zip(document["jobs"][0]["route"], ("rough", "fine"), strict=True):
        step["family"] = family
    assert work_of(checked_run(document)) == work_of(solve(document)) == {"A": [(0, 3), (10, 14)]}


@pytest.mark.parametrize(
    ("policy", "starts"),
    [
        ("fifo", [0, 20, 20]),
        ("fifo:min_batch=2", [4, 4, 24]),  # C does not wait, as no other job can come
        ("fifo:min_batch=3", [9, 9, 9]),
        ("fifo:min_batch=3,max_wait=6", [6, 6, 26]),
        ("atc:min_batch=99", [9, 9, 9]),
    ],
)
def test_a_rule_may_wait_for_a_fuller_batch(policy, starts):
    assert times_of(checked_run(oven(TRICKLE), policy)._journal, ev.STARTED) == starts


def test_with_random_orders_a_short_batch_waits_as_long_as_it_would_take():
    document = oven({}) | {"products": [{"name": "p", "times": {"oven": 20}}], "arrivals": {"count": 1, "between": 5}}
    assert times_of(checked_run(document, "fifo:min_batch=2")._journal, ev.STARTED) == [25]


def test_a_rule_of_ones_own_forms_batches_too():
    class Longest(Rule):
        min_batch = 3

        def priority(self, job, machine, view):
            return -job.work_left

    assert times_of(checked_run(oven(TRICKLE), Longest())._journal, ev.STARTED) == [9, 9, 9]


def test_a_policy_that_knows_nothing_of_batches_runs_one_job_at_a_time():
    commands = [Dispatch(job, "oven", "oven-1") for job in FOUR]
    assert times_of(checked_run(oven(FOUR), Script({0: commands}))._journal, ev.STARTED) == [0, 10, 40, 60]


def test_a_batch_waits_for_all_its_jobs():
    assert times_of(checked_run(oven(TRICKLE), Script({0: into_oven(*"ABC")}))._journal, ev.STARTED) == [9, 9, 9]


def test_a_batch_outlives_the_recall_of_its_first_job():
    commands = {0: into_oven(*"ABC"), 4: [Recall("A", "oven"), *into_oven("A")]}
    assert work_of(checked_run(oven(TRICKLE), Script(commands))) == {"A": [(29, 49)], "B": [(9, 29)], "C": [(9, 29)]}


@pytest.mark.parametrize(
    ("queued", "job", "refusal"),
    [("", "A", "queue is empty"), ("AB", "C", "full, with 2 jobs"), ("A", "Q", 'not of the family "q"')],
)
def test_a_job_that_does_not_fit_is_refused(queued, job, refusal):
    plant = Plant(load_scenario(oven(FOUR | {"Q": {"oven": 1, "product": "q"}}, size=2)), 0)
    plant.run_until(0)
    assert [plant.execute(command) for command in into_oven(*queued)] == [""] * len(queued)
    assert refusal in plant.execute(Dispatch(job, "oven", "oven-1", join=True))
    assert len(plant.machines["oven-1"].queue) == len(queued)


def test_a_batch_that_cannot_come_together_is_named():
    document = shop({"S": 1, "oven": {"batch": 2}}, {"A": {"oven": 5}, "B": {"S": 5, "oven": 5}})
    with pytest.raises(RunError, match=r"oven-1 waits for A and B(.|\n)*A waits for the rest of its batch on oven-1"):
        checked_run(document, Script({0: into_oven("A", "B")}))


@pytest.mark.parametrize(
    ("settings", "end"),
    [
        ({"events": [down("oven-1", 25, 4)]}, 34),
        ({"events": [down("oven-1", 25, 4)], "breakdowns": {"work": "restart"}}, 59),
        ({"calendar": closed(25, 100)}, 130),
    ],
)
def test_a_batch_stops_as_one(settings, end):
    work = work_of(checked_run(oven(FOUR, **settings)))
    assert work["A"] == work["B"] == work["C"] == [(0, end)]


def test_a_batch_has_one_setup_and_one_person():
    document = oven(FOUR, machines=[{"name": "oven-1", "set_up_for": "x"}], setup=5, crew="people")
    result = checked_run(document | {"crews": [{"name": "people"}]})
    assert work_of(result) == {"A": [(5, 35)], "B": [(5, 35)], "C": [(5, 35)], "D": [(35, 40)]}


@pytest.mark.parametrize(("at", "end"), [(3, 25), (8, 35)])
def test_the_longest_job_shortens_its_batch_only_if_it_is_cancelled_before_the_start(at, end):
    machines = [{"name": "oven-1", "set_up_for": "x"}]
    work = work_of(checked_run(oven(FOUR, events=[{"at": at, "cancel": "B"}], machines=machines, setup=5)))
    assert work == {"A": [(5, end)], "C": [(5, end)], "D": [(end, end + 5)]}


def test_a_batch_ends_when_its_last_job_is_cancelled():
    events = [{"at": at, "cancel": job} for at, job in ((2, "A"), (4, "B"), (6, "C"))]
    assert work_of(checked_run(oven(FOUR, events=events))) == {"D": [(6, 11)]}


def test_a_batch_blocks_its_machine_until_its_last_job_has_left():
    """At 10, A goes on to S and B into the buffer. C gets that place at 14."""
    jobs = {job: {"oven": 10, "S": 4} for job in "ABC"} | {"D": {"oven": 1}}
    result = checked_run(shop({"oven": {"batch": 3}, "S": {"buffer": 1}}, jobs))
    assert result.operations[result.operations.stage == "oven"].left.tolist() == [10, 10, 14, 15]
    assert minutes_in(result, "blocked")["oven-1"] == 4


def test_a_batch_is_gathered_from_the_machines_that_its_jobs_block():
    jobs = {"A": {"S": 2, "oven": 10}, "B": {"S": 5, "oven": 10}}
    document = shop({"S": 2, "oven": {"batch": 2, "buffer": 0, "transport": 1}}, jobs)
    assert work_of(checked_run(document, "fifo:min_batch=2")) == {"A": [(0, 2), (6, 16)], "B": [(0, 5), (6, 16)]}


def test_a_batch_may_be_running_at_the_start():
    document = oven(FOUR)
    for job, left in zip(document["jobs"], (4, 7), strict=False):
        job["progress"] = {"machine": "oven-1", "left": left}
    expected = {"A": [(0, 7)], "B": [(0, 7)], "C": [(7, 27)], "D": [(7, 27)]}
    assert work_of(checked_run(document)) == work_of(solve(document)) == expected


@pytest.mark.parametrize("policy", ["rolling", "rolling:freeze=100", "right-shift"])
def test_a_plan_waits_for_a_fuller_batch_where_that_pays(policy):
    result, solution = checked_run(oven(TRICKLE), policy), solve(oven(TRICKLE))
    assert (result.kpis["makespan"], solution.objective, solution.status) == (29, 29, "optimal")


def test_in_the_environment_an_action_takes_the_longest_waiting_along():
    env = ShopEnv(oven(FOUR))
    env.reset(seed=0)
    env.step(3)  # D, with A and B
    assert env.step(0)[4]["kpis"]["makespan"] == 50
