"""Finite buffers on any route: circles of blocked jobs, and buffers that never fill."""

import pytest

from shopsim import Dispatch, InputError, RunError, run, solve
from shopsim.domain import events as ev
from tests.shops import CASES, EVERY_POLICY, QUICK, Script, journal_of, mixed_shop, routed, times_of
from tests.test_properties import RULES

NO_PLACES = {"lathe": {"buffer": 0}, "mill": {"buffer": 0}}
CROSSING = routed(NO_PLACES, {"A": [("lathe", 2), ("mill", 3)], "B": [("mill", 4), ("lathe", 1)]})


class Greedy:
    def decide(self, view):
        for stage, (machine,) in view.stages.items():
            for job in list(view.waiting[stage])[: machine.idle]:
                yield Dispatch(job, stage, machine.name)


def test_a_policy_that_leads_into_a_circle_is_stopped_and_told_of_it():
    with pytest.raises(RunError) as stall:
        run(CROSSING, Greedy(), link="direct")
    assert str(stall.value).split("\n  ") == [
        "the run cannot go on: no job has moved since time 4, and these blocked jobs form a circle",
        "A blocks lathe-1 and waits for mill-1",
        "B blocks mill-1 and waits for lathe-1",
    ]


def test_a_circle_through_full_buffers_is_named_without_the_jobs_that_only_wait_behind_it():
    stages = {"lathe": {"buffer": 1}, "mill": {"buffer": 1}, "saw": 1}
    there, back = [("lathe", 2), ("mill", 9)], [("mill", 2), ("lathe", 9)]
    document = routed(stages, {"A": there, "B": there, "C": back, "D": back, "E": [("saw", 9), ("mill", 1)]})
    firsts = [
        Dispatch(job, stage, f"{stage}-1")
        for job, stage in zip("ABCDE", ["lathe"] * 2 + ["mill"] * 2 + ["saw"], strict=True)
    ]
    with pytest.raises(
        RunError, match=r"circle\n  B blocks lathe-1 and waits for mill-1\n  D blocks mill-1 .* lathe-1$"
    ):
        journal_of(document, Script({0: firsts}))


@pytest.mark.parametrize("policy", [*EVERY_POLICY, "rolling:freeze=5", "rolling:trigger=periodic,period=1"])
def test_built_in_policies_let_crossing_jobs_through_one_after_the_other(policy):
    assert run(CROSSING, policy, link="direct").kpis["makespan"] == 2 + 3 + 4 + 1


def test_one_place_is_enough_for_both_to_start_at_once():
    document = routed({"lathe": {"buffer": 0}, "mill": {"buffer": 1}}, {}) | {"jobs": CROSSING["jobs"]}
    assert times_of(journal_of(document), ev.JOB_COMPLETED) == [5, 7]  # B 0-4 and 4-5; A 0-2, and 4-7


@pytest.mark.parametrize("policy", ["fifo", "atc", QUICK])
def test_a_job_stays_on_its_machine_for_a_second_operation_there(policy):
    document = routed({"S": {"buffer": 0}}, {"A": [("S", 2), ("S", 3)], "B": [("S", 4), {"release": 1}]})
    assert times_of(journal_of(document, policy), ev.STARTED, job="A") == [0, 2]


def test_queues_are_taken_back_when_an_order_first_crosses_the_other_routes():
    forwards = [("lathe", 4), ("mill", 4)]
    rush = {"id": "X", "route": [{"stage": "mill", "time": 9}, {"stage": "lathe", "time": 1}]}
    document = routed(NO_PLACES, dict.fromkeys("ABC", forwards), events=[{"at": 1, "rush": rush}])
    journal = journal_of(document, "rolling:freeze=100")
    assert set(times_of(journal, ev.RECALLED)) == {1} and len(times_of(journal, ev.JOB_COMPLETED)) == 4


def test_frozen_machine_queues_are_refused_where_they_could_deadlock():
    with pytest.raises(InputError, match="bind=machine cannot be combined with a freeze"):
        run(CROSSING, "rolling:freeze=5,bind=machine", link="direct")


def with_buffers(document, places):
    return document | {"flow": "standard", "stages": [stage | {"buffer": places} for stage in document["stages"]]}


def longest_queue(result):
    """The most jobs that were ever between two operations in front of one stage, if only for an instant."""
    routes, queues, most = {}, {}, 0
    for event in result._journal:
        if event.kind == ev.JOB_ANNOUNCED:
            routes[event.job] = [operation.stage for operation in event.detail.operations][1:]
        elif event.kind == ev.FINISHED and routes[event.job]:
            queues[event.job] = stage = routes[event.job].pop(0)
            most = max(most, list(queues.values()).count(stage))
        elif event.kind in (ev.SETUP_STARTED, ev.STARTED, ev.JOB_CANCELLED):
            queues.pop(event.job, None)
    return most


@pytest.mark.parametrize("seed", range(120))
def test_a_buffer_that_never_fills_changes_nothing_under_a_rule(seed):
    """Where routes cross, a rule must also allow for the jobs on machines all finishing at once."""
    document, rule = mixed_shop(seed), RULES[seed % len(RULES)]
    unlimited = run(with_buffers(document, None), rule, seed=seed, link="direct")
    places = longest_queue(unlimited) + (len(unlimited.machines) if seed % 3 else 0)
    roomy = run(with_buffers(document, places), rule, seed=seed, link="direct")
    assert roomy.operations.equals(unlimited.operations)


@pytest.mark.parametrize("seed", range(16))
def test_a_buffer_that_a_best_plan_never_fills_does_not_spoil_the_plan(seed):
    document = with_buffers(mixed_shop(seed, disturbed=False, jobs=6), None)
    unlimited = solve(document, time_limit=2, workers=2)
    commands = [
        Dispatch(task.job, task.stage, task.machine, step=task.step) for task in unlimited._history.schedule.tasks
    ]
    places = longest_queue(run(document, Script({0: commands}), link="direct"))
    assert solve(with_buffers(document, places), time_limit=2, workers=2).objective <= unlimited.objective


def test_a_roomy_buffer_does_not_force_one_job_order_on_all_machines():
    assert solve(CASES / "buffer-ruins-plan" / "shop.yaml", time_limit=10).objective <= 6
    book = CASES / "buffer-ruins-plan" / "book20.yaml"

    def tardiness(policy, overrides=None):
        return run(book, policy, link="direct", overrides=overrides).kpis["mean_weighted_tardiness"]

    specs = [f"rolling:seed={seed}" for seed in range(5)]  # one search alone is partly luck
    unlimited = {f"stages.s{number}.buffer": None for number in range(1, 5)}
    buffered, free = ([tardiness(spec, overrides) for spec in specs] for overrides in (None, unlimited))
    assert max(buffered) < tardiness("atc") == 1.15
    assert sum(buffered) <= 1.2 * sum(free)


def test_a_plan_does_not_count_on_a_buffer_place_that_the_plant_gives_to_another_job():
    # A gets the place at 1 and arrives at 11. B, done at 2, must be fetched by the machine: 12 to 13, then A.
    solution = solve(CASES / "optimal-not-runnable" / "shop.yaml", time_limit=2)
    assert solution.objective == 14 and solution.operations.query("stage == 'pack'").job.tolist() == ["B", "A"]


@pytest.mark.parametrize("method", ["auto", "ipmmpo-cp"])
@pytest.mark.parametrize("changes", [{}, {"flow": "standard", **{f"stages.{name}.buffer": 0 for name in "bcd"}}])
def test_jobs_cannot_trade_machines_in_no_time(method, changes):
    solution = solve(CASES / "zero-time-swap" / "shop.yaml", method, overrides=changes)
    assert (solution.objective, solution.status) == (15, "optimal")
