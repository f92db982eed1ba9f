"""The plant's basic behaviour, with times worked out on paper."""

import pytest

from shopsim import InputError, RunError, load_scenario, run
from shopsim.domain import events as ev
from shopsim.domain.checker import violations
from shopsim.domain.commands import Dispatch, Recall, Wake
from shopsim.journal.fold import fold
from shopsim.plant.interventions import Break
from shopsim.plant.lockstep import LockStep
from shopsim.plant.plant import Plant
from tests.shops import CASES, QUICK, Script, journal_of, routed, shop, spans, times_of

TWO = shop({"S1": 1, "S2": 2}, {"A": {"S1": 4, "S2": {"by_machine": {"S2-1": 3}}}, "B": {"S1": 2, "release": 5}})


def started(document):
    link = LockStep(Plant(load_scenario(document), 0))
    link.step(1, [])
    return link


def test_frozen_work_runs_in_the_order_given_and_never_before_the_job_is_ready():
    commands = [Dispatch("B", "S1", "S1-1"), Dispatch("A", "S1", "S1-1"), Dispatch("A", "S2", "S2-1", 20)]
    assert spans(journal_of(TWO, Script({0: commands}))) == {
        ("B", "S1"): (5, 7),
        ("A", "S1"): (7, 11),
        ("A", "S2"): (20, 23),
    }


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (Dispatch("X", "S1", "S1-1"), "job X is unknown"),
        (Dispatch("A", "S1", "S1-1"), "already begun"),
        (Dispatch("A", "S2", "S2-2"), "S2-2 cannot process A"),
        (Dispatch("A", "S2", "nowhere"), "machine nowhere is unknown"),
        (Dispatch("B", "S2", "S2-1"), "no operation at S2"),
        (Dispatch("B", "S1", "S1-1"), "already dispatched"),
        (Recall("A", "S1"), "already begun"),
        (Recall("A", "S2"), "not dispatched"),
        (Wake(4), "in the future"),
    ],
)
def test_a_wrong_command_is_refused_and_changes_nothing(command, reason):
    def ending(wrong):
        link = started(TWO)
        link.step(2, [Dispatch("A", "S1", "S1-1"), Dispatch("B", "S1", "S1-1")])
        if wrong:
            refusals, events = link.step(3, [wrong])
            assert reason in refusals[0] and events == []
        link.step(link.epoch + 1, [Dispatch("A", "S2", "S2-1")])
        while not link.plant.finished:
            link.step(link.epoch + 1, [])
        return link.plant.journal

    assert ending(command) == ending(None)


def test_a_repeated_step_is_applied_once():
    link, commands = started(TWO), [Dispatch("A", "S1", "S1-1")]
    assert link.step(2, commands) == link.step(2, commands)
    assert times_of(link.plant.journal, ev.DISPATCHED) == [0]
    for epoch, other in [(2, []), (1, []), (4, [])]:
        with pytest.raises(InputError, match="the next step is 3"):
            link.step(epoch, other)


def test_work_resumes_after_overlapping_outages():
    outages = [{"at": 2, "machine": "S-1", "down_for": 5}, {"at": 4, "machine": "S-1", "down_for": 6}]
    journal = journal_of(shop({"S": 1}, {"A": {"S": 5}}, events=outages))
    assert (times_of(journal, ev.DOWN), times_of(journal, ev.UP)) == ([2], [10])
    assert spans(journal) == {("A", "S"): (0, 13)}


def test_within_a_tick_work_ends_then_machines_fail_then_work_starts():
    events = [{"at": 3, "machine": "S-1", "down_for": 2}, {"at": 3, "cancel": "A"}]
    document = shop({"S": 1}, {"A": {"S": 3}, "B": {"S": 1}}, events=events)
    journal = journal_of(document, Script({0: [Dispatch("A", "S", "S-1"), Dispatch("B", "S", "S-1")]}))
    assert spans(journal) == {("A", "S"): (0, 3), ("B", "S"): (5, 6)}
    assert times_of(journal, ev.JOB_CANCELLED) == []


def test_a_tester_may_break_a_machine_in_the_tick_in_which_it_started():
    plant = Plant(load_scenario(shop({"S": 1}, {"A": {"S": 5}})), 0)
    link = LockStep(plant, paced=True)
    journal = [*link.step(1, [])[1], *link.step(2, [Dispatch("A", "S", "S-1")])[1]]
    assert (times_of(journal, ev.STARTED), plant.floor.now) == ([0], 0)
    plant.intervene(Break("S-1", 10))
    plant.run_until(20)
    journal += plant.floor.events_after(journal[-1].seq)
    history = fold(plant.shop, journal)
    assert spans(journal) == {("A", "S"): (0, 15)}
    assert violations(plant.shop, list(history.jobs.values()), history.schedule) == []
    history.broken.clear()
    assert violations(plant.shop, list(history.jobs.values()), history.schedule) != []


def test_orders_are_announced_by_their_notice_and_due_by_their_work():
    product = {"name": "p", "times": {"S": {"by_machine": {"S-1": 2, "S-2": 4}}}}
    arrivals = {"count": 3, "between": 10, "notice": 15, "due_factor": 2}
    journal = journal_of(shop({"S": 2}, products=[product], arrivals=arrivals))
    assert times_of(journal, ev.JOB_ANNOUNCED) == [0, 5, 15]
    assert times_of(journal, ev.JOB_RELEASED) == [10, 20, 30]
    assert [e.detail.due for e in journal if e.kind == ev.JOB_ANNOUNCED] == [16, 26, 36]


def test_a_stalled_run_says_who_waits_for_what():
    with pytest.raises(RunError) as stall:
        journal_of(TWO, Script({0: [Dispatch("A", "S2", "S2-1")]}))
    assert "S2-1 waits for A" in str(stall.value) and "B waits to be dispatched at S1" in str(stall.value)


def test_endless_failures_and_timers_do_not_hide_a_stall():
    class Dreamer:
        def decide(self, view):
            return [Wake(view.now + 1)]

    failing = shop({"S": {"breakdowns": {"between": 5, "repair": 2}}}, {"A": {"S": 1}})
    for policy in (Script({}), Dreamer()):
        with pytest.raises(RunError, match="A waits to be dispatched at S"):
            journal_of(failing, policy)


ALL_DOWN = [{"at": 1, "machine": f"S2-{number}", "down_for": 5000} for number in (1, 2)]
EDGES = {
    "no jobs": (shop({"S": 1}), 0, 0),
    "one job": (shop({"S1": 2, "S2": 2}, {"A": {"S1": 4, "S2": 3, "release": 2}}), 1, 9),
    "zero durations": (shop({"S1": 1, "S2": 1}, {job: {"S1": 0, "S2": 0} for job in "ABC"}), 3, 0),
    "all at once": (shop({"S1": 3, "S2": 3}, {job: {"S1": 2, "S2": 2} for job in "ABCDEF"}), 6, 6),
    "a stage down": (shop({"S1": 1, "S2": 2}, {job: {"S1": 2, "S2": 3} for job in "AB"}, events=ALL_DOWN), 2, 5004),
    "overload": (
        shop({"S": 1}, products=[{"name": "p", "times": {"S": 10}}], arrivals={"count": 60, "between": 1}),
        60,
        601,
    ),
}


@pytest.mark.parametrize("policy", ["fifo", "atc", QUICK])
@pytest.mark.parametrize("case", EDGES)
def test_edge_cases(case, policy):
    document, jobs, makespan = EDGES[case]
    kpis = run(document, policy, link="direct").kpis
    assert (kpis["jobs_completed"], kpis["makespan"]) == (jobs, makespan)


def test_dispatching_and_recalling_for_ever_is_a_stall():
    class Ditherer:
        def decide(self, view):
            recalls = [Recall("A", "S")] if view.jobs["A"].booked else []
            return [*recalls, Dispatch("A", "S", "S-1", view.now + 10), Wake(view.now + 5)]

    with pytest.raises(RunError, match="cannot go on"):
        journal_of(shop({"S": 1}, {"A": {"S": 1}}), Ditherer())


def test_waiting_for_a_distant_start_is_no_stall():
    failing = shop({"S": {"breakdowns": {"between": 5, "repair": 2}}}, {"A": {"S": 1}})
    assert times_of(journal_of(failing, Script({0: [Dispatch("A", "S", "S-1", 21_000)]})), ev.STARTED) == [21_000]


@pytest.mark.parametrize("time", [9, 40])
def test_a_job_is_judged_by_its_last_due_date_even_if_it_was_done_before_the_change(time):
    result = run(
        CASES / "due-change-dropped" / "shop.yaml", "fifo", link="direct", overrides={"jobs.A.times.saw": time}
    )
    assert (result.kpis["on_time_share"], result.kpis["makespan"], result.jobs.due.tolist()) == (1, time, [50])


def test_a_due_date_that_moves_forward_makes_a_completed_job_late():
    events = [{"at": 6, "job": "A", "due": 2, "weight": 4}]
    document = shop({"S": 1}, {"A": {"S": 5, "due": 9}, "B": {"S": 5}}, events=events)
    assert run(document, "fifo", link="direct").kpis["mean_weighted_tardiness"] == 4 * 3 / 2


RETURNING = routed({"S": 2, "T": 1}, {"A": [("S", 1), ("T", 2), ("S", 3)]})


def test_a_dispatch_means_the_earliest_open_visit_and_a_recall_the_latest_dispatched():
    twice = [Dispatch("A", "S", "S-1"), Dispatch("A", "S", "S-1")]
    commands = [*twice, Recall("A", "S"), Dispatch("A", "S", "S-2"), Dispatch("A", "T", "T-1")]
    operations = run(RETURNING, Script({0: commands}), link="direct").operations
    assert operations[["step", "machine", "end"]].values.tolist() == [[1, "S-1", 1], [2, "T-1", 3], [3, "S-2", 6]]


def test_a_step_says_which_visit_is_meant():
    last_first = [Dispatch("A", "S", "S-1", step=3), Dispatch("A", "S", "S-1"), Recall("A", "S", step=1)]
    commands = [*last_first, Dispatch("A", "S", "S-2"), Dispatch("A", "T", "T-1")]
    assert run(RETURNING, Script({0: commands}), link="direct").operations.machine.tolist() == ["S-2", "T-1", "S-1"]
    assert started(RETURNING).step(2, [Dispatch("A", "S", "S-1", step=2)])[0] == ["step 2 of A is not at S"]


def test_a_shared_machine_does_one_thing_at_a_time_with_each_stages_setup():
    stages = {"S": {"machines": ["M"], "setup": 10}, "T": {"machines": ["M"], "setup": 1}}
    routes = {"A": [("S", 2), {"product": "p"}], "B": [("T", 3), {"product": "q"}], "C": [("S", 4), {"product": "p"}]}
    assert spans(journal_of(routed(stages, routes))) == {("A", "S"): (0, 2), ("B", "T"): (3, 6), ("C", "S"): (16, 20)}
