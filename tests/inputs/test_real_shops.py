"""Reading crews, batches, families, rework and assemblies: what is refused, what is doubted, and their tables."""

import re

import pytest

from shopsim import InputError, solve
from shopsim.inputs.capacity.loads import Capacity
from shopsim.inputs.scenario.document import as_document
from tests.shops import routed
from tests.tables import quietly, said

NIGHTS, DAYS = ({"shifts": [{"from": since, "to": until}]} for since, until in (("22:00", "06:00"), ("06:00", "22:00")))
CREW = {"crews": [{"name": "setters"}], "stages.a.crew": "setters"}
STEP = "jobs.A.route.2"
NO_WAIT = {"flow": "no-wait"}


def changed(changes):
    jobs = {job: [("a", 5), ("b", 5), {"product": job}] for job in "ABC"}
    return quietly(routed({"a": 1, "b": 1}, jobs), changes)


def running(*jobs):
    return {f"jobs.{job}.progress": {"machine": "a-1"} for job in jobs}


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        (CREW | {"stages.a.crew": "seters"}, 'crew "seters" is not a crew; did you mean "setters"?'),
        (CREW | {"stages.a.crew": {"name": "setters", "for": "run"}}, "crew.for"),
        ({"crews": [{"name": "x"}, {"name": "x"}]}, "is the name of an earlier crew too"),
        ({"crews": [{"name": "x", "size": 0}]}, "crews.x.size"),
        (CREW | {"calendar": DAYS, "crews.setters.calendar": NIGHTS}, "never works at the same time as a-1"),
        ({"stages.a.batch": 0}, "stages.a.batch"),
        ({"stages.a.batch": 2} | running("A", "B"), "a batch there has up to 2 jobs of one family"),
        ({"stages.a.batch": 2, "jobs.B.family": "A", "jobs.C.family": "A"} | running(*"ABC"), 'job "C" is running'),
        ({f"{STEP}.rework": 1}, "is reworked every time, so the loop cannot end"),
        ({f"{STEP}.rework": {"chance": "100%", "from": 1}}, "the loop cannot end"),
        ({f"{STEP}.rework": 0.9999}, "as good as never ends: a job would do step 2 more than 1,000 times"),
        ({f"{STEP}.rework": {"chance": 0.98, "from": 1}, "jobs.A.route.1.rework": 0.98}, "as good as never ends"),
        ({f"{STEP}.rework": {"chance": 0.1, "from": 3}}, "rework from step 3 in step 2; it can only go back"),
        ({f"{STEP}.rework": 0.6, f"{STEP}.scrap": 0.5}, "add up to more than 1"),
        ({f"{STEP}.scrap": 5}, "scrap"),
        ({f"{STEP}.rework": {"chance": 0.1, "from": 1}, "jobs.A.shuffle": True}, "rework cannot go back to an earlier"),
        ({"jobs.A.after": "A"}, 'in a circle, so none can start: "A" after "A"'),
        ({"jobs.A.after": ["B"], "jobs.B.after": ["C"], "jobs.C.after": ["A"]}, '"A" after "B" after "C" after "A"'),
        ({"jobs.A.after": ["b"]}, 'comes after "b", which is not a listed order; did you mean "B"?'),
        ({"jobs.A.after": ["R"], "events": [{"at": 5, "rush": {"id": "R", "times": {"a": 1}}}]}, "not known yet"),
        ({"jobs.A.after": ["B"]} | running("A"), 'but comes after "B", which is not done'),
        (NO_WAIT | CREW, "flow cannot be no-wait, as jobs may have to wait for the crew at a"),
        (NO_WAIT | {"stages.b.batch": 2}, "for a batch at b"),
        (NO_WAIT | {f"{STEP}.rework": 0.1}, "reserved for rework"),
        (NO_WAIT | {"stages.a.setup": 1, f"{STEP}.stage": "a", f"{STEP}.family": "x"}, "in another family"),
    ],
)
def test_what_cannot_work_is_refused(changes, error):
    with pytest.raises(InputError, match=re.escape(error)):
        changed(changes)


@pytest.mark.parametrize(
    ("options", "error"), [({"no_wait": True}, "as no-wait"), ({"method": "probe"}, "knows no crews")]
)
def test_solve_refuses_what_a_method_cannot_do(options, error):
    with pytest.raises(InputError, match=error):
        solve(changed(CREW), **options)


@pytest.mark.parametrize(
    ("doubtful", "mended", "warning"),
    [
        ({"crews": [{"name": "setters"}]}, CREW, "crews.setters is needed at no stage"),
        (CREW | {"stages.a.crew": {"name": "setters", "for": "setup"}}, {"stages.a.setup": 2}, "only for setups"),
        ({"stages.a.batch": 2}, {"jobs.B.family": "A"}, "no two jobs there are of one family"),
        ({f"{STEP}.family": "x"}, {"stages.b.setup": 1}, "the families of the steps have no effect"),
        ({"stages.a.setup": 1, "jobs.A.family": "hot", "jobs.B.family": "Hot"}, {"jobs.B.family": "hot"}, "families"),
        (
            CREW | {"stages.b.crew": "setters", "jobs.A.due": 12, "jobs.B.due": 12},
            {"crews.setters.size": 2},
            "the crew setters is overloaded until 12",
        ),
        (
            {"jobs.A.due": 9, "jobs.B.due": 9, "jobs.B.product": "A"},
            {"stages.a.batch": 2, "stages.b.batch": 2},
            "a is overloaded",
        ),
    ],
)
def test_what_has_no_effect_or_cannot_be_met_is_doubted(doubtful, mended, warning):
    assert warning in said(changed(doubtful))
    assert said(changed(doubtful | mended)) == ""


def test_loads_count_rework_scrap_batches_and_people():
    """A job does a and b 1 / (1 - 0.2) = 1.25 times, and 0.7 of those passes go on to c."""
    route = [
        {"stage": "a", "time": 4},
        {"stage": "b", "time": 16, "rework": {"chance": "20%", "from": 1}, "scrap": 0.1},
        {"stage": "c", "time": 8},
    ]
    scenario = quietly(
        {
            "crews": [{"name": "people", "size": 2, "calendar": {"shifts": [{"from": "00:00", "to": "12:00"}]}}],
            "stages": [{"name": "a", "crew": "people"}, {"name": "b", "batch": 4}, {"name": "c", "crew": "people"}],
            "products": [{"name": "p", "route": route}],
            "arrivals": {"count": 144, "between": 10},
        }
    )
    assert [load.load for load in Capacity(scenario).stage_loads()] == pytest.approx([0.5, 0.5, 0.7])
    assert [load.load for load in Capacity(scenario).crew_loads()] == pytest.approx([1.2])
    assert said(scenario).startswith("the crew people is overloaded at 120%")


def test_a_stage_or_crew_without_working_time_has_no_load():
    """The orders arrive from 06:00 to 07:40, when the night shift has gone home."""
    document = {
        "start": "2026-03-02 06:00",
        "crews": [{"name": "people", "calendar": NIGHTS}],
        "stages": [{"name": "a", "crew": "people"}, {"name": "b", "calendar": NIGHTS}],
        "products": [{"name": "p", "times": {"a": 5, "b": 5}}],
        "arrivals": {"count": 10, "between": 10},
    }
    scenario = quietly(document)
    loads = [*Capacity(scenario).stage_loads(), *Capacity(scenario).crew_loads()]
    assert [(own.available, own.time_needed, own.load) for own in loads] == [(1, 50, 0.5), *[(0, None, None)] * 2]
    assert list(scenario.warnings) == [
        f"{subject} has no working time while the orders arrive" for subject in ("b", "the crew people")
    ]


OVEN = [{"name": "lathe", "machines": ["L1", "L2"]}, {"name": "mill", "batch": 2}]


def families(scenario):
    return {job.id: [step.family for step in job.route] for job in scenario.jobs}


@pytest.mark.parametrize(
    ("orders", "routings", "expected"),
    [
        ("job,stage,time,family\nA,lathe,1,\nA,mill,2,hot\n", None, ["", "hot"]),
        ("job,step,machine,time,Family\nA,1,L1,1,-\nA,1,L2,2,soft\n", None, ["soft"]),
        ("job,lathe,mill,family\nA,1,2,hot\n", None, ["hot", "hot"]),
        ("job,product\nA,p\n", "product,stage,time,family\np,lathe,1,\np,mill,2,hot\n", ["", "hot"]),
        ("job,product,family\nA,p,soft\n", "product,stage,time,family\np,lathe,1,\np,mill,2,hot\n", ["soft", "hot"]),
    ],
)
def test_tables_have_families(folder, orders, routings, expected):
    scenario = folder.load(orders, routings, stages=OVEN)
    assert families(scenario) == families(quietly(as_document(scenario))) == {"A": expected}


def test_the_machines_of_a_step_share_their_family(folder):
    with pytest.raises(InputError, match=r'o.csv:3: job "A" has the family "x" at lathe on line 2'):
        folder.load("job,machine,time,family\nA,L1,1,x\nA,L2,1,y\n", stages=OVEN)


@pytest.mark.parametrize("cell", ['"1001, B 2"', "1001;B 2", "1001 | B 2"])
def test_a_book_names_parts(folder, cell):
    scenario = folder.load(f"job,lathe,after\nC,1,{cell}\n1001,1,\nB 2,1,n/a\n")
    assert [job.after for job in scenario.jobs] == [("1001", "B 2"), (), ()]
    assert quietly(as_document(scenario)).jobs == scenario.jobs


def test_an_unknown_part_is_refused_with_its_line(folder):
    with pytest.raises(InputError, match=r'o.csv:4: job "C" comes after "X"'):
        folder.load("job,lathe,after\nA,1,\nB,1,A\nC,1,X\n")


def test_columns_of_these_names_that_can_mean_nothing_are_not_read(folder):
    scenario = folder.load("job,lathe,mill,after,family\nA,1,1,lunch,x\n")
    assert (scenario.jobs[0].after, families(scenario)) == ((), {"A": ["", ""]})
    assert 'columns not read: "after" and "family"' in said(scenario)
