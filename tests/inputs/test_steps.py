"""Routes in long order books: the step column, the order of the rows, and shared machines."""

import json

import pytest

from shopsim import InputError, InputWarning, load_scenario, run
from shopsim.inputs.scenario.document import as_document
from tests.shops import data

pytestmark = pytest.mark.filterwarnings("error:.*o.csv:shopsim.InputWarning")

PLAIN = {"lathe": ["L1", "L2"], "mill": ["M1"]}
SHARED = {"lathe": ["L1", "L2"], "mill": ["M1", "L2"]}
MILL_FIRST = "job,{},machine,time\nA,10,M1,30\nA,20,L1,20\n"
AS_NUMBERED = [("mill", {"M1": 30}), ("lathe", {"L1": 20})]
AS_STAGES = AS_NUMBERED[::-1]


@pytest.fixture
def load(tmp_path):
    def scenario(text, stages=PLAIN, **settings):
        (tmp_path / "o.csv").write_text(text)
        listed = [{"name": name, "machines": machines} for name, machines in stages.items()]
        return load_scenario({"resolution": 1, "stages": listed, "jobs": {"file": str(tmp_path / "o.csv"), **settings}})

    return scenario


@pytest.fixture
def route(load):
    return lambda *args, **settings: [(step.stage, step.times) for step in load(*args, **settings).jobs[0].route]


@pytest.fixture
def warned(route):
    """The first job's route, and all warnings as one text."""

    def read(*args, **settings):
        with pytest.warns(InputWarning) as caught:
            found = route(*args, **settings)
        return found, "\n".join(str(warning.message) for warning in caught if "o.csv" in str(warning.message))

    return read


def makespan(scenario):
    return run(scenario, "fifo", link="direct").kpis["makespan"]


def test_operation_numbers_decide_the_order(load):
    scenario = load(
        "job,op,stage,time\nA,10,mill,30\nA,20,lathe,20\nB,10,lathe,20\nB,20,mill,30\n", {"lathe": 1, "mill": 1}
    )
    assert [[step.stage for step in job.route] for job in scenario.jobs] == [["mill", "lathe"], ["lathe", "mill"]]
    assert makespan(scenario) == 60  # the mill does A, then B


def test_a_return_to_a_stage_needs_steps_to_count(load):
    text = "job,machine,time\nA,L1,30\nA,M1,20\nA,L2,45\n"
    with pytest.raises(InputError, match=r'o.csv:4: By its rows, job "A" comes to lathe after mill'):
        load(text)
    assert [makespan(load(text, step_order=order)) for order in ("stages", "rows")] == [30 + 20, 30 + 20 + 45]
    assert makespan(load("job,step,machine,time\nA,1,L1,30\nA,2,M1,20\nA,3,L2,45\n")) == 30 + 20 + 45


def test_steps_go_by_number_and_rows_of_one_step_are_alternatives(route):
    text = "job,step,machine,time\nA,100,L1,4\nA,0020,M1,3\nB,1,M1,1\nA,9,L2,2\nA,9.0,L1,1\nA,20.5,M1,5\n"
    assert route(text) == [
        ("lathe", {"L1": 1, "L2": 2}),
        ("mill", {"M1": 3}),
        ("mill", {"M1": 5}),
        ("lathe", {"L1": 4}),
    ]


@pytest.mark.parametrize(
    "heading", ["step", "Step No", "OP", "Op. No.", "op_no", "Operation", "seq", "Sequence", "Op #"]
)
def test_usual_headings_are_recognised(route, heading):
    assert route(MILL_FIRST.format(heading)) == AS_NUMBERED


def test_any_heading_can_be_mapped(route):
    assert route(MILL_FIRST.format("AVO"), columns={"step": "AVO"}) == AS_NUMBERED


def test_repeated_headers_and_totals_do_not_hide_the_numbers(warned):
    text = "job,op,machine,time\nA,10,M1,30\njob,op,machine,time\nA,20,L1,20\nTotal,all,,50\n"
    assert warned(text)[0] == AS_NUMBERED


@pytest.mark.parametrize("name", ["step", "Step", "op"])
def test_a_stage_may_be_named_like_a_step_column(route, name):
    assert route(f"job,{name.lower()}\nA,7\n", {name: ["X"]}) == [(name, {"X": 7})]
    assert route("job,minutes\nA,7\n", {name: ["X"]}, columns={name: "minutes"}) == [(name, {"X": 7})]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("job,machine,time\nA,M1,30\nA,L1,20\n", {}),
        (MILL_FIRST.format("step"), {"ignore": ["step"]}),
        ("job,step,machine,time\nA,,M1,30\nA,,L1,20\nB,1,L1,5\n", {}),
        ("job,step,machine,time\nA,face,M1,30\nA,turn,L1,20\n", {"keep": ["step"]}),
        ("job,operation,machine,time\nA,face,M1,30\nA,turn,L1,20\n", {"keep": ["operation"]}),
    ],
)
def test_rows_without_steps_that_go_against_the_stages_are_a_question(route, text, settings):
    with pytest.raises(InputError, match=r"(?s)o.csv:3: By its rows.*step_order: rows.*step_order: stages"):
        route(text, **settings)
    assert route(text, **settings, step_order="rows") == AS_NUMBERED
    assert route(text, **settings, step_order="stages") == AS_STAGES


def test_by_rows_neighbouring_machines_of_a_stage_are_one_step(route):
    text = "job,machine,time\nA,M1,1\nA,L1,2\nA,L2,3\nA,L1,4\n"
    assert route(text, step_order="rows") == [("mill", {"M1": 1}), ("lathe", {"L1": 2, "L2": 3}), ("lathe", {"L1": 4})]


def test_rows_that_are_sorted_by_machine_tell_no_route(route):
    assert route("job,machine,time\nA,M1,30\nB,M1,1\nA,L1,20\nB,L1,1\n") == AS_STAGES


def test_a_step_without_any_time_is_a_question_but_a_machine_without_one_is_not(route):
    text = "job,step,machine,time\nA,10,L1,5\nA,10,L2,\n"
    with pytest.raises(InputError, match=r"o.csv:4: This step has no time\."):
        route(text + "A,20,M1,\n")
    assert route(text) == route(text + "A,20,M1,\n", empty_times="skip") == [("lathe", {"L1": 5})]


def test_rows_in_the_stages_order_need_no_steps(route):
    text = "job,machine,time\nA,L2,2\nB,L1,1\nA,L1,1\nA,M1,3\n"
    assert route(text) == [("lathe", {"L1": 1, "L2": 2}), ("mill", {"M1": 3})]


def test_a_shared_machine_is_placed_by_its_stage_or_by_the_other_machines_of_its_step(route):
    text = "job,step,stage,machine,time\nA,1,,L2,1\nA,1,,M1,2\nA,2,lathe,L2,3\nA,3,mill,,4\n"
    assert route(text, SHARED) == [("mill", {"M1": 2, "L2": 1}), ("lathe", {"L2": 3}), ("mill", {"M1": 4, "L2": 4})]
    assert route("job,lathe,mill\nA,1,2\n", SHARED) == [("lathe", {"L1": 1, "L2": 1}), ("mill", {"M1": 2, "L2": 2})]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("job,step,machine,time\nA,1,L2,1\n", {}, ":2: L2 serves lathe and mill; say which is meant in a stage column"),
        ("job,machine,time\nA,L1,1\nA,L2,1\n", {}, ":3: L2 serves lathe and mill"),
        ("job,L1,L2\nA,1,\nB,1,1\n", {}, ":3: L2 serves lathe and mill; .* long order book"),
        (
            "job,step,machine,time\nA,1,L1,1\nA,1,M1,1\n",
            {},
            ':3: column "machine": step 1 of job "A" is at mill here, but at lathe on line 2',
        ),
        ("job,step,machine,time\nA,1,L1,1\nA,1,L1,2\n", {}, ':3: step 1 of job "A" has a second time for L1'),
        ("job,step,machine,time\nA,1,L1,1\nA,,M1,2\n", {}, ':3: job "A" has no step here'),
        (
            "job,stage,time\nA,mill,1\nA,lathe,1\nA,mill,2\n",
            {"step_order": "stages"},
            ':4: job "A" has a second time for mill; .*step column',
        ),
        ("job,no,machine,time\nA,x,L1,1\n", {"columns": {"step": "no"}}, ':2: column "no": must be a number'),
        ("job,stage,time,L1\nA,mill,1,1\n", {}, ":1: .* names the work centre of each row, so L1 can have no"),
        ("job,step,machine,time\nA,10,M1,30\nA,2O,L1,20\n", {}, ':3: column "step": must be a number, not "2O"'),
        ("job,seq,machine,time\nA,1,M1,30\nA,2,L1,20\nB,3,L1,5\n", {}, ':1: What is column "seq"'),
        ("job,seq,op,machine,time\nA,2,1,M1,30\nA,1,2,L1,20\n", {}, '(?s)column "seq".*Column "op"'),
    ],
)
def test_mistakes_in_steps_name_their_line(load, text, settings, message):
    with pytest.raises(InputError, match=message):
        load(text, SHARED, **settings)


def test_a_stored_scenario_has_the_routes_of_its_table_and_loads_back_the_same(load):
    text = "job,step,machine,time\nA,1,L1,1\nA,2,M1,2\nB,1,M1,3\nB,2,L1,4\nC,1,M1,5\nC,2,M1,6\n"
    scenario = load(text)
    document = json.loads(json.dumps(as_document(scenario)))
    route = [
        {"stage": "lathe", "time": {"by_machine": {"L1": 1}}, "keep": {"operation": "1"}},
        {"stage": "mill", "time": {"by_machine": {"M1": 2}}, "keep": {"operation": "2"}},
    ]
    assert document["jobs"][0] == {"id": "A", "release": 0, "weight": 1, "route": route}
    assert load_scenario(document) == scenario


def test_the_machining_log_loads_without_a_warning_and_is_stored_whole():
    scenario = load_scenario(data("machining", "shop.yaml"))
    assert scenario.warnings == ()
    routes = [[step.stage for step in job.route] for job in scenario.jobs]
    returning = sum(len(set(route)) < len(route) for route in routes)
    assert (len(routes), sum(map(len, routes)), max(map(len, routes)), returning) == (225, 2419, 96, 159)
    assert load_scenario(as_document(scenario)) == scenario
