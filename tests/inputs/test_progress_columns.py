"""How far orders have got, from the columns of their table."""

import pytest

from shopsim import InputError
from tests.tables import routes, said

ROUTINGS = "product,step,stage,time\np,0010,lathe,30\np,0020,mill,20\np,0030,lathe,10\n"
WHOLE = [("lathe", 30), ("mill", 20), ("lathe", 10)]


def running(scenario):
    return [job.id for job in scenario.jobs if job.running]


@pytest.mark.parametrize(
    ("headings", "states"),
    [
        ("job,product,progress,current_step,running_on,time_left", "open running done"),
        ("job,product,status,step,machine,left", "released Started FINISHED"),
        ("Order,Item,Order status,Current op,Current machine,Remaining min", "REL PCNF TECO"),
        ("Auftrag,Material,Status,Aktueller Vorgang,Maschine,Restzeit", "offen läuft erledigt"),
    ],
)
def test_orders_wait_run_or_are_finished(folder, headings, states):
    waiting, busy, done = states.split()
    rows = f"A,p,{waiting},,,\nB,p,{busy},20,,\nC,p,{busy},0030,l2,4\nD,gone,{done},,,\nE,p,{waiting},30,L1,\n"
    scenario = folder.load(f"{headings}\n{rows}", ROUTINGS)
    assert routes(scenario) == {"A": WHOLE, "B": WHOLE[1:], "C": [("lathe", {"L2": 4})], "E": WHOLE[2:]}
    assert running(scenario) == ["C"] and [job.steps_done for job in scenario.jobs] == [0, 1, 2, 2]


def test_a_step_may_be_named_by_its_stage_and_a_lone_machine_by_its_stage_too(folder):
    scenario = folder.load("job,lathe,mill,current_step,running_on\nA,5,6,Mill,mill\nB,5,6,2,\n")
    assert routes(scenario) == {"A": [("mill", 6)], "B": [("mill", 6)]} and running(scenario) == ["A"]


def test_a_planned_machine_beside_an_order_is_not_taken_for_progress(folder):
    scenario = folder.load("job,product,Machine\nA,p,L2\n", ROUTINGS)
    assert running(scenario) == [] and 'columns not read: "Machine"' in said(scenario)


def test_the_remaining_hours_of_a_whole_order_are_not_taken_for_a_steps(folder):
    book = "Sales order,Item,Order,Material,Remaining hours\n71,10,A,p,7\n71,20,B,p,8\n"
    assert folder.asked(book, ROUTINGS) == ["Remaining hours"]
    assert routes(folder.load(book, ROUTINGS, jobs={"ignore": ["Remaining hours"]})) == {"A": WHOLE, "B": WHOLE}


def test_a_sequence_beside_an_order_is_not_taken_for_the_step_that_it_has_reached(folder):
    assert folder.asked("Order,Item,Status,Seq\nA,p,open,20\nB,p,open,10\n", ROUTINGS) == ["Seq"]


def test_a_long_book_marks_each_step(folder):
    rows = [
        "A,10,lathe,,5,done,\nA,20,mill,,6,running,2\nA,30,lathe,,7,open,",
        "B,10,lathe,L1,5,,\nB,10,lathe,L2,8,running,",
        "C,10,mill,,5,done,\nC,20,lathe,,6,done,",
        "D,10,mill,,5,,\nD,20,lathe,,6,done,\nD,30,mill,,7,,",
        "E,10,lathe,,5,running,3",
        "F,10,lathe,,5,running,1",
    ]
    scenario = folder.load("\n".join(["job,step,stage,machine,time,progress,time_left", *rows]))
    assert routes(scenario) == {
        "A": [("mill", 2), ("lathe", 7)],
        "B": [("lathe", {"L2": 8})],
        "D": [("mill", 7)],
        "E": [("lathe", {"L1": 3})],
        "F": [("lathe", 1)],
    }
    assert running(scenario) == ["A", "B", "E"]
    assert "o.csv:9: this step counts as done, since a later one has begun" in said(scenario)
    assert "o.csv:12: is running at lathe with no running_on, and taken to be on L1, and likewise 1 more" in said(
        scenario
    )


def test_an_orders_state_in_all_its_rows_drops_no_step(folder):
    scenario = folder.load("Order,Op,stage,time,Status\nA,10,mill,5,In process\nA,20,lathe,6,In process\n")
    assert routes(scenario) == {"A": [("mill", 5), ("lathe", 6)]} and "o.csv:3: this step counts as open" in said(
        scenario
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,p,,10,L1,5 min/pc", "o.csv:2: .* must be a time, and not one per piece"),
        ("A,p,,25,,", 'o.csv:2: the route has no step "25"; choose from 10, 20, 30'),
        ("A,p,,lathe,,", "o.csv:2: the route comes to lathe more than once"),
        ("A,p,,20,L1,", 'o.csv:2: job "A" is running on L1, which cannot do its step 2 at mill'),
        ("A,p,,10,L9,", 'o.csv:2: column "running_on": "L9" is not a machine'),
        ("A,p,,10,L1,\nB,p,,30,L1,", 'o.csv:3: job "B" is running on L1, and so is "A" .*o.csv:2'),
        ("A,p,done,,,\nB,p,parked,,,", 'o.csv:3: What does "parked" in column "progress" mean'),
    ],
)
def test_mistakes_name_their_line(folder, rows, message):
    with pytest.raises(InputError, match=message):
        folder.load(f"job,product,progress,current_step,running_on,time_left\n{rows}\n", ROUTINGS)
