"""The plans that a run keeps, held against what the plant did."""

from collections import Counter, defaultdict
from itertools import pairwise

import pytest
import yaml

from shopsim.control.spec import make_policy
from shopsim.domain import events as ev
from tests.shops import DEMO, QUICK, ROOT, checked_run, coupled_shop, down, journal_of, shop

OPTIONS = QUICK.removeprefix("rolling")
PLANNERS = [
    *(name + OPTIONS for name in ("rolling", "lookahead", "right-shift", "replan-all")),
    "ipmmpo:budget=0.0001,jobs=4",
    QUICK + ",freeze=20",
    QUICK + ",freeze=20,bind=order",
    QUICK + ",freeze=20,latency=2",
]


def committed_work(journal, time):
    """What is dispatched before a time, and neither finished nor taken back by its end."""
    open_work = Counter()
    for event in journal:
        if event.kind == ev.DISPATCHED and event.time < time:
            open_work[event.job, event.stage, event.machine] += 1
        elif event.kind in (ev.FINISHED, ev.RECALLED) and event.time <= time:
            open_work[event.job, event.stage, event.machine] -= 1
        elif event.kind in (*ev.LOSSES, ev.JOB_REWORKED) and event.time <= time:
            open_work = Counter({work: count for work, count in open_work.items() if work[0] != event.job})
    return +open_work


def overlaps(plan):
    """Of a job's operations, and of a machine's unless they are one batch."""
    spans = defaultdict(set)
    for job, _, machine, start, end in (*plan.frozen, *plan.tentative):
        spans["job", job].add((start, end))
        spans["machine", machine].add((start, end))
    return [(key, a, b) for key, own in spans.items() for a, b in pairwise(sorted(own)) if a[1] > b[0]]


def check_frozen_parts(document, spec):
    """Returns how many operations it has looked for."""
    policy, looked_for = make_policy(spec), 0
    journal = journal_of(document, policy)
    for plan in policy.effort_spent.snapshots:
        committed = committed_work(journal, plan.time)
        assert committed <= Counter(operation[:3] for operation in plan.frozen), plan.time
        assert all(plan.time <= operation.start <= operation.end for operation in plan.frozen)
        assert overlaps(plan) == [], plan.time
        looked_for += committed.total()
    return looked_for


@pytest.mark.parametrize("spec", PLANNERS)
def test_all_running_and_queued_work_is_in_the_frozen_part(spec):
    demo = yaml.safe_load(DEMO.read_text())
    demo["arrivals"]["count"] = 6
    shops = [demo, *(coupled_shop(seed) for seed in range(3))]
    assert sum(check_frozen_parts(document, spec) for document in shops) > 0


@pytest.mark.parametrize(
    "options", ["freeze=120", "freeze=120,bind=order", "freeze=60,latency=10,trigger=periodic,period=900"]
)
def test_no_two_operations_overlap_in_the_plans_for_the_order_book(options):
    plans = checked_run(ROOT / "scenarios" / "order-book.yaml", f"{QUICK},{options}")._effort.snapshots
    assert plans and [found for plan in plans for found in overlaps(plan)] == []


def test_tentative_work_moves_behind_running_work_that_takes_longer_than_planned():
    """The plan made at 1 has B at 10. It comes into force at 6, and by then a breakdown has cost A two minutes."""
    rush = {"at": 1, "rush": {"id": "B", "times": {"S": 5}}}
    begun = {"id": "A", "route": [{"stage": "S", "time": 10}], "progress": {"step": 1, "machine": "S-1"}}
    document = shop({"S": 1}, events=[rush, down("S-1", 2, 2)]) | {"jobs": [begun]}
    plan = checked_run(document, QUICK + ",freeze=1,latency=5,trigger=events")._effort.snapshots[0]
    assert (plan.time, plan.frozen, plan.tentative) == (6, [("A", "S", "S-1", 6, 12)], [("B", "S", "S-1", 12, 17)])


def test_without_chance_frozen_work_has_the_times_at_which_it_is_done():
    jobs = {f"J{n}": {"A": 3 + n * 5 % 7, "B": 2 + n * 3 % 8, "release": 2 * n, "due": 30 + 3 * n} for n in range(24)}
    result = checked_run(shop({"A": 2, "B": 2}, jobs), QUICK + ",freeze=9,bind=machine,jobs=3,futures=4,trigger=events")
    done = {(row.job, row.stage): row for row in result.operations.itertuples()}
    plans = result._effort.snapshots
    assert len(plans) > 5
    for plan in plans:
        assert plan.frozen
        for job, stage, *planned in plan.frozen:
            real = done[job, stage]
            assert planned == [real.machine, max(real.start, plan.time), real.end]


def test_a_frozen_order_is_in_the_frozen_part_before_the_plant_is_told_of_it():
    jobs = {"A": {"S": 4}, "B": {"S": 5}, "C": {"S": 6}}
    rush = {"at": 1, "rush": {"id": "D", "times": {"S": 30}}}
    document = shop({"S": 1}, jobs, objective="flow-time", events=[rush])
    result = checked_run(document, QUICK + ",freeze=10,bind=order,trigger=events,futures=0")
    plan = result._effort.snapshots[1]
    assert plan.time == 1
    assert [(own.job, own.start, own.end) for own in plan.frozen] == [("A", 1, 4), ("B", 4, 9), ("C", 9, 15)]
    assert [(own.job, own.start, own.end) for own in plan.tentative] == [("D", 15, 45)]


@pytest.mark.parametrize("seed", [13, 17, 19])  # shops in which the frozen order has to yield between finite buffers
def test_no_work_is_missing_from_a_plan_whose_frozen_order_would_jam(seed):
    policy = QUICK + ",freeze=20,bind=order,trigger=both,period=5,window=9999"
    result = checked_run(coupled_shop(seed, disturbed=False), policy)
    assert result._effort.snapshots
    for plan in result._effort.snapshots:
        to_do = Counter((row.job, row.stage) for row in result.operations.itertuples() if row.end > plan.time)
        assert to_do <= Counter(operation[:2] for operation in (*plan.frozen, *plan.tentative)), plan.time
