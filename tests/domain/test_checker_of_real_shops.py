"""The checker must reject each way to break the rules of crews, batches, rework and assemblies."""

from dataclasses import replace

import pytest

from shopsim.domain.checker import violations
from shopsim.domain.job import Rework
from shopsim.domain.schedule import Attendance, Schedule, Task
from shopsim.plant.orders import draw_orders
from tests.shops import closed, routed
from tests.tables import quietly


def check(document, schedule):
    scenario = quietly(document)
    return " | ".join(violations(scenario.shop, [order.job for order in draw_orders(scenario, 0)], schedule))


def task(job, start, end, machine="S-1", **changes):
    return Task(job, machine[0], machine, start, start, end, end, 1)._replace(**changes)


def at(machine, start, end):
    return Attendance("c", machine, start, end)


@pytest.mark.parametrize(
    ("of_b", "attendances", "complaint"),
    [
        ((4, 7), [at("S-2", 4, 7)], ""),
        ((8, 16), [at("S-2", 8, 10), at("S-2", 15, 16)], ""),
        ((3, 6), [at("S-2", 3, 6)], "2 people of c work at once, but it has 1"),
        ((4, 7), [], "B starts on S-2 without anybody of c"),
        ((4, 7), [at("S-2", 4, 6)], "B gets 2 ticks of work on S-2 and needs 3"),
        ((8, 11), [at("S-2", 8, 11)], "somebody of c is at S-2 outside the crew's hours"),
    ],
)
def test_crews(of_b, attendances, complaint):
    crews = [{"name": "c", "calendar": closed(10, 5)}]
    document = routed({"S": {"machines": 2, "crew": "c"}}, {"A": [("S", 4)], "B": [("S", 3)]}, crews=crews)
    schedule = Schedule([task("A", 0, 4), task("B", *of_b, "S-2")], attendances=[at("S-1", 0, 4), *attendances])
    assert check(document, schedule) == complaint


@pytest.mark.parametrize(
    ("spans", "batches", "complaint"),
    [
        ([(0, 4), (0, 4), (4, 6), (6, 7)], [1, 1, 2, 3], ""),
        ([(0, 3), (0, 3), (4, 6), (6, 7)], [1, 1, 2, 3], "gets 3 ticks of work on S-1 and needs 4"),
        ([(0, 4), (0, 3), (4, 6), (6, 7)], [1, 1, 2, 3], "does not start and end together"),
        ([(0, 4), (0, 4), (0, 4), (6, 7)], [1, 1, 1, 3], "has 3 jobs, and there is room for 2"),
        ([(0, 4), (0, 4), (4, 6), (4, 6)], [1, 1, 2, 2], "mixes families"),
        ([(0, 4), (0, 3), (4, 6), (6, 7)], [1, 2, 3, 4], "overlap on S-1"),
    ],
)
def test_batches(spans, batches, complaint):
    jobs = {"A": [("S", 4)], "B": [("S", 3)], "C": [("S", 2)], "D": [("S", 1), {"product": "other"}]}
    tasks = [task(job, *span, batch=batch) for job, span, batch in zip(jobs, spans, batches, strict=True)]
    found = check(routed({"S": {"batch": 2}}, jobs), Schedule(tasks))
    assert complaint in found and bool(found) == bool(complaint)


def test_rework_and_scrap():
    document = routed({"S": 1, "T": 1}, {"A": [("S", 4), ("T", 1)]})
    document["jobs"][0]["route"][1]["rework"] = {"chance": 0.5, "from": 1}
    make, test = quietly(document).jobs[0].route
    tasks = [
        task("A", 0, 4),
        task("A", 4, 5, "T-1", step=2),
        task("A", 5, 11, reworks=1),
        task("A", 11, 12, "T-1", step=2, reworks=1),
    ]
    valid = Schedule(tasks, reworks={"A": [Rework(1, (make._replace(times={"S-1": 6}), test))]})
    assert check(document, valid) == ""
    assert "needs 4" in check(document, replace(valid, reworks={"A": [Rework(1, (make, test))]}))
    assert "but its route is ['S', 'T', 'S', 'T']" in check(document, replace(valid, tasks=tasks[:2]))
    assert "cannot be sent back from step 2 to step 2" in check(
        document, replace(valid, reworks={"A": [Rework(2, (test,))]})
    )
    assert "not at the end of a step with scrap" in check(document, Schedule(tasks[:2], scrapped={"A": 5}))


@pytest.mark.parametrize(
    ("start", "fate", "is_valid"), [(4, {}, True), (3, {}, False), (4, {"scrapped": {"A": 4}}, False)]
)
def test_assemblies(start, fate, is_valid):
    document = routed({"S": 2}, {"A": [("S", 4)], "B": [("S", 3), {"after": "A"}]})
    document["jobs"][0]["route"][0]["scrap"] = 0.5
    found = check(document, Schedule([task("A", 0, 4), task("B", start, start + 3, "S-2")], **fate))
    assert found == ("" if is_valid else "B starts before its part A is complete")
