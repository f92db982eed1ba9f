"""Setups, buffers, calendars, transport and no-wait flow, with every time worked out on paper."""

import pytest

from shopsim import run, solve
from shopsim.domain import events as ev
from shopsim.domain.commands import Dispatch, Wake
from tests.shops import QUICK, Script, down, journal_of, random_shop, shop, spans, times_of


def checked(document, policy="fifo"):
    return run(document, policy, link="direct")._journal


TWO_PRODUCTS = {"A": {"S": 4, "product": "p"}, "B": {"S": 3, "product": "q", "release": 6}}
# A holds S2 from 2 to 12, so B is done on S1 at 4 and cannot leave.
JAM = {"A": {"S1": 2, "S2": 10}, "B": {"S1": 2, "S2": 1}, "C": {"S1": 2, "S2": 1}}
DAY_SHIFT = {"shifts": [{"from": "00:00", "to": "08:00"}]}


def test_the_first_job_needs_no_setup_and_a_setup_waits_for_its_job():
    journal = checked(shop({"S": {"setup": 5}}, TWO_PRODUCTS))
    assert times_of(journal, ev.SETUP_STARTED) == [6]
    assert spans(journal) == {("A", "S"): (0, 4), ("B", "S"): (11, 14)}


def test_a_setup_matrix_has_a_direction():
    jobs = TWO_PRODUCTS | {"C": {"S": 1, "product": "p", "release": 7}}
    journal = checked(shop({"S": {"setup": {"p": {"q": 2}, "q": {"p": 7}}}}, jobs))
    assert times_of(journal, ev.STARTED) == [0, 8, 18]


@pytest.mark.parametrize("work", ["resume", "restart"])
def test_breakdown_during_setup_resumes_the_setup(work):
    document = shop({"S": {"setup": 5, "breakdowns": {"work": work}}}, TWO_PRODUCTS, events=[down("S-1", 8, 10)])
    assert spans(checked(document))["B", "S"] == (21, 24)


@pytest.mark.parametrize(("work", "end"), [("resume", 14), ("restart", 20)])
def test_interrupted_work_resumes_or_restarts(work, end):
    document = shop({"S": {"breakdowns": {"work": work}}}, {"A": {"S": 10}}, events=[down("S-1", 6, 4)])
    assert spans(checked(document))["A", "S"] == (0, end)


@pytest.mark.parametrize(("clock", "failures"), [("calendar", [7, 16, 25]), ("busy", [23])])
def test_the_failure_clock_runs_always_or_only_during_work(clock, failures):
    stage = {"breakdowns": {"between": 7, "repair": 2, "clock": clock}}
    journal = checked(shop({"S": stage}, {"A": {"S": 4}, "B": {"S": 6, "release": 20}}))
    assert times_of(journal, ev.DOWN) == failures
    assert spans(journal)["B", "S"] == (20, 28)


@pytest.mark.parametrize(("places", "starts"), [(0, [0, 2, 12]), (1, [0, 2, 4])])
def test_a_finished_job_holds_its_machine_until_there_is_room(places, starts):
    journal = checked(shop({"S1": 1, "S2": {"buffer": places}}, JAM))
    assert times_of(journal, ev.STARTED, stage="S1") == starts
    assert times_of(journal, ev.STARTED, stage="S2") == [2, 12, 14 if places == 0 else 13]


def test_a_blocked_job_leaves_a_machine_that_broke_down_under_it():
    journal = checked(shop({"S1": 1, "S2": {"buffer": 0}}, JAM, events=[down("S1-1", 5, 20)]))
    assert spans(journal)["B", "S2"] == (12, 13)
    assert spans(journal)["C", "S1"] == (25, 27)


def test_work_pauses_at_the_end_of_a_shift():
    assert spans(checked(shop({"S": 1}, {"A": {"S": 5, "release": 6}}, time_unit="hour", calendar=DAY_SHIFT))) == {
        ("A", "S"): (6, 27)
    }


@pytest.mark.parametrize(("length", "end"), [(3, 28), (19, 30)])
def test_a_repair_goes_on_across_the_end_of_a_shift(length, end):
    document = shop(
        {"S": 1}, {"A": {"S": 5, "release": 6}}, time_unit="hour", calendar=DAY_SHIFT, events=[down("S-1", 7, length)]
    )
    assert spans(checked(document))["A", "S"] == (6, end)


def test_a_night_shift_follows_the_wall_clock_when_summer_time_begins():
    # The shift from Saturday 22:00 to Sunday 06:00 has only 7 hours. Monday is a holiday.
    calendar = {"shifts": [{"from": "22:00", "to": "06:00"}], "holidays": ["2026-03-30"]}
    dates = {"start": "2026-03-28 22:00", "timezone": "Europe/Berlin"}
    result = run(shop({"S": 1}, {"A": {"S": 10}}, time_unit="hour", calendar=calendar, **dates), "fifo", link="direct")
    assert result.jobs.completion_at[0] == "2026-03-31 01:00:00+02:00"


def test_transport_depends_on_where_a_job_comes_from():
    stages = {"S1": 1, "S2": 1, "S3": {"transport": {"S1": 7, "S2": 2}}}
    journal = checked(shop(stages, {"A": {"S1": 1, "S3": 1}, "B": {"S2": 1, "S3": 1}}))
    assert (spans(journal)["A", "S3"], spans(journal)["B", "S3"]) == ((8, 9), (3, 4))


def test_without_a_buffer_a_job_sets_off_when_its_next_machine_is_empty():
    journal = checked(shop({"S1": 1, "S2": {"buffer": 0, "transport": 3}}, JAM))
    assert times_of(journal, ev.STARTED, stage="S2") == [5, 18, 22]


def test_a_rush_order_is_unknown_until_it_comes():
    rush = {"at": 3, "rush": {"id": "R", "times": {"S": 2}, "due": 7}}
    journal = checked(shop({"S": 1}, {"A": {"S": 5, "due": 50}, "B": {"S": 5, "due": 60}}, events=[rush]), "edd")
    assert (times_of(journal, ev.JOB_ANNOUNCED, job="R"), spans(journal)["R", "S"]) == ([3], (5, 7))


def test_tardiness_counts_against_the_changed_due_date():
    document = shop({"S": 1}, {"A": {"S": 9, "due": 20}}, events=[{"at": 2, "job": "A", "due": 4, "weight": 3}])
    assert run(document, "fifo", link="direct").kpis["mean_weighted_tardiness"] == 15


# Undisturbed: A has S1 0-2 and S2 3-23. B is released at 3, set up 3-5, runs 5-9, is carried 9-10, waits in
# the buffer until 23, is set up 23-25 and runs 25-27. C runs on S1 9-12, and then blocks it until 23.
CANCELLING = {
    "A": {"S1": 2, "S2": 20, "product": "p"},
    "B": {"S1": 4, "S2": 2, "product": "q", "release": 3},
    "C": {"S1": 3, "S2": 1, "product": "q", "release": 4},
    "D": {"S1": 1, "product": "q", "release": 5},
}


@pytest.mark.parametrize(
    ("job", "at", "next_job", "stage", "start"),
    [
        pytest.param("B", 1, "C", "S1", 6, id="announced"),
        pytest.param("C", 6, "D", "S1", 9, id="waiting"),
        pytest.param("B", 4, "C", "S1", 6, id="in setup, which is lost"),
        pytest.param("B", 7, "C", "S1", 7, id="in process"),
        pytest.param("B", 9, "D", "S1", 12, id="in transport"),
        pytest.param("B", 15, "D", "S1", 15, id="in a buffer"),
        pytest.param("C", 14, "D", "S1", 14, id="blocking"),
        pytest.param("A", 24, "B", "S2", 25, id="completed"),
    ],
)
def test_a_cancellation_in_each_state(job, at, next_job, stage, start):
    stages = {"S1": {"setup": 2}, "S2": {"setup": 2, "buffer": 1, "transport": 1}}
    journal = checked(shop(stages, CANCELLING, events=[{"at": at, "cancel": job}]))
    assert times_of(journal, ev.JOB_CANCELLED) == ([] if job == "A" else [at])
    assert spans(journal)[next_job, stage][0] == start


def test_a_cancellation_of_frozen_work_and_on_a_machine_that_is_down():
    events = [down("S-1", 1, 6), {"at": 2, "cancel": "A"}, {"at": 3, "cancel": "B"}]
    frozen = Script({0: [Dispatch(job, "S", "S-1") for job in "ABC"]})
    assert spans(journal_of(shop({"S": 1}, {job: {"S": 5} for job in "ABC"}, events=events), frozen)) == {
        ("C", "S"): (7, 12)
    }


def test_an_order_cancelled_before_it_is_announced_is_never_released():
    settings = {"products": [{"name": "p", "times": {"S": 1}}], "arrivals": {"count": 1, "between": 9}}
    journal = checked(shop({"S": 1}, events=[{"at": 2, "cancel": "order-1"}], **settings))
    assert (times_of(journal, ev.JOB_CANCELLED), times_of(journal, ev.JOB_RELEASED)) == ([9], [])


def test_a_no_wait_job_starts_only_with_its_whole_route_reserved():
    policy = Script({0: [Dispatch("A", "S1", "S1-1"), Wake(5)], 5: [Dispatch("A", "S2", "S2-1")]})
    journal = journal_of(shop({"S1": 1, "S2": 1}, {"A": {"S1": 2, "S2": 3}}, flow="no-wait"), policy)
    assert spans(journal) == {("A", "S1"): (5, 7), ("A", "S2"): (7, 10)}


@pytest.mark.parametrize("policy", ["fifo", QUICK])
def test_in_a_no_wait_shop_a_setup_is_done_ahead(policy):
    jobs = {"A": {"S1": 1, "S2": 5, "product": "p"}, "B": {"S1": 3, "S2": 2, "product": "q", "release": 2}}
    journal = checked(shop({"S1": 1, "S2": {"setup": 4}}, jobs, flow="no-wait"), policy)
    assert times_of(journal, ev.SETUP_STARTED) == [6]
    assert (spans(journal)["B", "S1"], spans(journal)["B", "S2"]) == ((7, 10), (10, 12))


@pytest.mark.parametrize("policy", ["fifo", QUICK])
def test_a_disturbed_no_wait_job_holds_its_machine_and_the_wait_is_counted(policy):
    document = shop({"S1": 1, "S2": 1}, {"A": {"S1": 4, "S2": 3}}, flow="no-wait", events=[down("S2-1", 2, 7)])
    result = run(document, policy, link="direct")
    assert (result.kpis["no_wait_delay"], list(result.operations.left)) == (5, [9, 12])


@pytest.mark.parametrize("seed", range(60))
def test_without_noise_a_fully_frozen_plan_is_executed_to_the_tick(seed):
    document = random_shop(seed, disturbed=False)
    for stage in document["stages"]:
        stage.update({"buffer": 0} if "buffer" in stage else {})
        for part in (stage, *stage["machines"]) if document["flow"] == "no-wait" else ():
            part.pop("calendar", None)
    tasks = solve(document, time_limit=0.03, workers=1)._history.schedule.tasks
    frozen = Script({0: [Dispatch(task.job, task.stage, task.machine, task.taken) for task in tasks]})
    assert spans(journal_of(document, frozen)) == {(task.job, task.stage): (task.start, task.end) for task in tasks}
