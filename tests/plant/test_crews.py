"""Crews, with every time worked out on paper."""

import pytest

from shopsim import Dispatch, Wake, solve
from shopsim.domain import events as ev
from tests.shops import Script, checked_run, closed, down, minutes_in, shop, times_of, work_of


def crewed(stages, jobs, size=1, calendar=None, need="all", **settings):
    """Every stage needs the one crew, unless it says otherwise."""
    stages = {name: {"crew": {"name": "people", "for": need}, **own} for name, own in stages.items()}
    return shop(stages, jobs, crews=[{"name": "people", "size": size, "calendar": calendar}], **settings)


THREE = {"X": {}, "Y": {}, "Z": {}}
ONE_EACH = {"A": {"X": 10}, "B": {"Z": 5, "release": 1}, "C": {"Y": 3, "release": 2}}


def test_two_people_run_five_machines():
    result = checked_run(crewed({"S": {"machines": 5}}, {job: {"S": 10} for job in "ABCDE"}, size=2))
    assert work_of(result) == {"A": [(0, 10)], "B": [(0, 10)], "C": [(10, 20)], "D": [(10, 20)], "E": [(20, 30)]}
    assert list(minutes_in(result, "waiting_for_crew").values()) == [0, 0, 10, 10, 20]
    assert result.kpis["crew_load.people"] == pytest.approx(50 / 60)


def test_the_machine_that_asked_first_is_served_first():
    assert work_of(checked_run(crewed(THREE, ONE_EACH))) == {"A": [(0, 10)], "B": [(10, 15)], "C": [(15, 18)]}


def test_of_two_that_ask_in_one_tick_the_first_in_the_shop_is():
    result = checked_run(crewed(THREE, {"A": {"Z": 4}, "B": {"X": 5}}))
    assert work_of(result) == {"A": [(5, 9)], "B": [(0, 5)]}


def test_a_policy_can_keep_the_person_for_a_job_that_comes_later():
    commands = {0: [Dispatch("A", "X", "X-1", not_before=6), Wake(1)], 1: [Dispatch("B", "Z", "Z-1")]}
    result = checked_run(crewed(THREE, {"A": {"X": 10}, "B": {"Z": 5, "release": 1}}), Script(commands))
    assert work_of(result) == {"A": [(6, 16)], "B": [(1, 6)]}


@pytest.mark.parametrize(("need", "of_b"), [("setup", (8, 18)), ("all", (18, 28))])
def test_a_crew_for_setups_leaves_once_the_machine_is_set_up(need, of_b):
    machines = [{"name": name, "set_up_for": "old"} for name in ("M1", "M2")]
    jobs = {job: {"S": 10, "product": "new"} for job in "AB"}
    result = checked_run(crewed({"S": {"machines": machines, "setup": 4}}, jobs, need=need))
    assert work_of(result) == {"A": [(4, 14)], "B": [of_b]}


def test_work_without_a_setup_does_not_wait_for_the_setters():
    document = crewed({"S": {"setup": 4}}, {"A": {"S": 10}}, need="setup", calendar=closed(0, 50))
    assert work_of(checked_run(document)) == {"A": [(0, 10)]}


def test_at_the_end_of_the_crews_shift_work_pauses_and_keeps_its_place():
    result = checked_run(crewed(THREE, ONE_EACH, calendar=closed(6, 20)))
    assert work_of(result) == {"A": [(0, 30)], "B": [(30, 35)], "C": [(35, 38)]}
    assert minutes_in(result, "busy") == {"X-1": 10, "Y-1": 3, "Z-1": 5}
    assert minutes_in(result, "waiting_for_crew") == {"X-1": 20, "Y-1": 33, "Z-1": 29}
    assert result.kpis["crew_load.people"] == 1


def test_a_machine_that_closes_gives_up_its_person_and_is_next_when_it_opens():
    """A works until 4. B has the person from 4 to 9, and then A goes before C, which asked later."""
    result = checked_run(crewed(THREE | {"X": {"calendar": closed(4, 2)}}, ONE_EACH))
    assert work_of(result) == {"A": [(0, 15)], "B": [(4, 9)], "C": [(15, 18)]}


@pytest.mark.parametrize(("work", "end"), [("resume", 18), ("restart", 22)])
def test_a_machine_that_fails_gives_up_its_person_and_its_place(work, end):
    document = crewed(THREE | {"X": {"breakdowns": {"work": work}}}, ONE_EACH, events=[down("X-1", 4, 2)])
    result = checked_run(document)
    assert work_of(result) == {"A": [(0, end)], "B": [(4, 9)], "C": [(9, 12)]}
    assert (minutes_in(result, "down")["X-1"], minutes_in(result, "waiting_for_crew")["X-1"]) == (2, 6)


def test_a_machine_does_not_wear_while_it_waits():
    wearing = {"breakdowns": {"between": 4, "repair": 1, "clock": "busy"}}
    result = checked_run(crewed({"X": {}, "Z": wearing}, {"A": {"X": 10}, "B": {"Z": 5}}))
    assert times_of(result._journal, ev.DOWN) == [14]


def test_a_blocked_machine_needs_nobody():
    """B ends on X at 4 and blocks it until A has left Y, whose work needs no person."""
    jobs = {"A": {"X": 2, "Y": 10}, "B": {"X": 2, "Y": 1}, "C": {"Z": 3, "release": 3}}
    result = checked_run(crewed({"X": {}, "Y": {"buffer": 0, "crew": None}, "Z": {}}, jobs))
    assert work_of(result) == {"A": [(0, 2), (2, 12)], "B": [(2, 4), (12, 13)], "C": [(4, 7)]}


@pytest.mark.parametrize(
    ("job", "others"), [("A", {"B": [(5, 10)], "C": [(10, 13)]}), ("B", {"A": [(0, 10)], "C": [(10, 13)]})]
)
def test_a_cancellation_frees_the_person_or_the_place_in_line(job, others):
    result = checked_run(crewed(THREE, ONE_EACH, events=[{"at": 5, "cancel": job}]))
    assert work_of(result) == others
    assert minutes_in(result, "waiting_for_crew")["Z-1"] == 4


def test_work_that_is_running_at_the_start_needs_people_too():
    document = crewed(THREE, {"A": {"X": 4}, "B": {"Z": 9}, "C": {"Y": 9}})
    for job, machine in zip(document["jobs"][1:], ("Z-1", "Y-1"), strict=True):
        job["progress"] = {"machine": machine, "left": 3}
    expected = {"A": [(6, 10)], "B": [(3, 6)], "C": [(0, 3)]}
    assert work_of(checked_run(document)) == work_of(solve(document)) == expected


@pytest.mark.parametrize("policy", ["rolling", "right-shift", "replan-all"])
def test_a_plan_keeps_the_person_for_an_urgent_job(policy):
    """Starting A at 0 would make B late by 9."""
    document = crewed(THREE, {"A": {"X": 10, "due": 20}, "B": {"Z": 5, "release": 1, "due": 6}})
    assert work_of(checked_run(document, policy)) == work_of(solve(document)) == {"A": [(6, 16)], "B": [(1, 6)]}


def test_under_a_plan_the_next_machine_waits_for_its_person_in_the_open():
    document = crewed(THREE, {"A": {"X": 4, "due": 4}, "B": {"Z": 5, "due": 9}})
    assert minutes_in(checked_run(document, "rolling"), "waiting_for_crew")["Z-1"] == 4
