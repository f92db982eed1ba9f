"""The checker must reject each kind of broken schedule. A has S1 0-4 and S2 4-7; B has S1 4-6 and S2 7-12."""

import pytest

from shopsim import load_scenario
from shopsim.domain.checker import violations
from shopsim.domain.schedule import Schedule, Setup, Task
from shopsim.plant.orders import draw_orders
from tests.shops import routed, shop

JOBS = {"A": {"S1": 4, "S2": 3, "product": "p"}, "B": {"S1": 2, "S2": 5, "release": 1, "product": "q"}}


def task(job, stage, start, end, **changes):
    return Task(job, stage, f"{stage}-1", start, start, end, end, int(stage[1]))._replace(**changes)


A1, A2, B1, B2 = task("A", "S1", 0, 4), task("A", "S2", 4, 7), task("B", "S1", 4, 6), task("B", "S2", 7, 12)


def check(tasks, second=(), flow="standard", actual=None, **schedule):
    scenario = load_scenario(shop({"S1": 1, "S2": dict(second)}, JOBS, flow=flow))
    jobs = [order.job for order in draw_orders(scenario, 0)]
    return " | ".join(violations(scenario.shop, jobs, Schedule(tasks, **schedule), actual))


def test_a_valid_schedule_passes():
    assert check([A1, A2, B1, B2]) == ""


@pytest.mark.parametrize(
    ("tasks", "complaint"),
    [
        ([A1, A2, B1], "B visits ['S1']"),
        ([A1, A1, A2, B1, B2], "A visits"),
        ([A1, A2, B1, B2._replace(machine="S1-1")], "not eligible"),
        ([A1, A2, B1, B2._replace(job="C")], "no such job"),
        ([A1, A2, task("B", "S1", 3, 5), B2], "A and B overlap on S1-1"),
        ([A1, task("A", "S2", 3, 6), B1, B2], "before it can be there"),
        ([task("B", "S1", 0, 2), task("A", "S1", 2, 6), task("A", "S2", 12, 15), B2], "before its release"),
        ([A1, A2, B1, task("B", "S2", 7, 11)], "gets 4 ticks of work on S2-1 and needs 5"),
        ([A1, A2, B1, B2._replace(done=False)], "unfinished"),
    ],
)
def test_broken_schedules_are_rejected(tasks, complaint):
    assert complaint in check(tasks)


def test_work_must_pause_while_its_machine_is_down():
    down = {"S2-1": [(8, 10)]}
    assert "gets 3 ticks" in check([A1, A2, B1, B2], downtimes=down)
    assert check([A1, A2, B1, task("B", "S2", 7, 14)], downtimes=down) == ""
    assert "while that is down" in check([A1, A2, B1, task("B", "S2", 9, 15)], downtimes=down)


def test_restarted_work_counts_from_the_last_repair():
    restarts, down = {"breakdowns": {"work": "restart"}}, {"S2-1": [(8, 10)]}
    assert "gets 4 ticks" in check([A1, A2, B1, task("B", "S2", 7, 14)], restarts, downtimes=down)
    assert check([A1, A2, B1, task("B", "S2", 7, 15)], restarts, downtimes=down) == ""


def test_work_must_pause_during_maintenance():
    stop = {"calendar": {"maintenance": [{"at": 8, "for": 2}]}}
    assert "gets 3 ticks" in check([A1, A2, B1, B2], stop)
    assert check([A1, A2, B1, task("B", "S2", 7, 14)], stop) == ""


def test_a_change_of_product_needs_its_setup_with_the_job_present():
    late = task("B", "S2", 9, 14, taken=7)
    assert "without its setup" in check([A1, A2, B1, late], {"setup": 2})
    assert "takes 1 ticks and needs 2" in check(
        [A1, A2, B1, late], {"setup": 2}, setups=[Setup("B", "S2", "S2-1", 8, 9)]
    )
    setups = [Setup("B", "S2", "S2-1", 7, 9)]
    assert "without the job" in check([A1, A2, B1, late._replace(taken=9)], {"setup": 2}, setups=setups)
    assert check([A1, A2, B1, late], {"setup": 2}, setups=setups) == ""


def test_a_job_without_a_buffer_place_must_hold_its_machine():
    assert "1 jobs wait in front of S2" in check([A1, A2, B1, B2], {"buffer": 0})
    assert check([A1, A2, B1._replace(left=7), B2], {"buffer": 0}) == ""


def test_transport_takes_its_time():
    assert "before it can be there" in check([A1, A2, B1, B2], {"transport": 1})


def test_a_no_wait_plan_may_not_wait_but_a_run_may_on_its_machine():
    held = [A1, A2, B1._replace(left=7), B2]
    assert "waits before S2" in check(held, flow="no-wait")
    assert check(held, flow="no-wait", actual=lambda job, step, time, repeats: time) == ""


def test_nothing_happens_to_a_job_after_its_cancellation():
    assert "after its cancellation" in check([A1, A2, B1, B2], cancelled={"B": 9})
    assert check([A1, A2, B1, task("B", "S2", 7, 9, done=False)], cancelled={"B": 9}) == ""


def test_jobs_that_trade_machines_need_a_place_to_wait():
    routes = {"A": [("S1", 2), ("S2", 2)], "B": [("S2", 2), ("S1", 2)]}
    tasks = [task("A", "S1", 0, 2), task("B", "S2", 0, 2, step=1), task("A", "S2", 2, 4), task("B", "S1", 2, 4, step=2)]
    found = []
    for places in (0, 1):
        scenario = load_scenario(routed({"S1": {"buffer": 0}, "S2": {"buffer": places}}, routes))
        found.append(violations(scenario.shop, [order.job for order in draw_orders(scenario, 0)], Schedule(tasks)))
    assert found == [["A and B trade machines with no place to wait in between"], []]


def test_each_visit_to_a_stage_is_held_to_its_own_time():
    scenario = load_scenario(routed({"S1": 1}, {"A": [("S1", 2), ("S1", 5)]}))
    jobs = [order.job for order in draw_orders(scenario, 0)]
    swapped = Schedule([task("A", "S1", 0, 5), task("A", "S1", 5, 7, step=2)])
    assert "A gets 5 ticks of work on S1-1 and needs 2" in violations(scenario.shop, jobs, swapped)
