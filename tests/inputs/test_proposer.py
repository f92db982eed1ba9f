"""Proposing how to read tables that have no scenario, and answering its questions."""

import json
from datetime import date, datetime

import pytest
import yaml

from shopsim import run
from tests.shops import ROOT, data
from tests.tables import interview, machines, quietly, routes, said, workbook


@pytest.fixture
def answered(folder):
    """The scenario for some tables, and the ids of the questions that it took."""

    def answer(*tables, choices=()):
        paths = [folder.write(f"t{number}", table) for number, table in enumerate(tables)]
        scenario, questions = interview(paths, folder.path, choices)
        return scenario, [question.id.removeprefix(f"{folder.path}/") for question in questions]

    return answer


@pytest.mark.parametrize("order", [1, -1])
def test_the_tutorials_tables_need_no_question(tmp_path, order):
    paths = [ROOT / "scenarios" / f"erp-export-{name}.csv" for name in ("orders", "routings")][::order]
    scenario, questions = interview(paths, tmp_path)
    assert questions == [] and scenario.warnings == () and len(scenario.jobs) == 50
    assert machines(scenario)["Lathe"] == ["L1", "L2"] and scenario.orders[2].kept == (("Customer", "Pumps"),)
    assert routes(scenario)["100233"] == [("Grinder", {"G1": 45}), ("Inspection", 10 + 150 * 0.3)]


def test_the_machining_log_needs_no_question(tmp_path):
    drafted, questions = interview([data("machining", "orders.csv")], tmp_path, start=datetime(2012, 1, 2))
    given = quietly(data("machining", "shop.yaml"))
    assert questions == [] and routes(drafted) == routes(given)
    assert [job.release / 100 for job in drafted.jobs] == [job.release for job in given.jobs]


def test_adventureworks_runs_after_eight_answers_at_most(tmp_path):
    paths = [data("adventureworks", f"{name}.csv") for name in ("WorkOrder", "WorkOrderRouting", "Location")]
    scenario, questions = interview(paths, tmp_path, start=datetime(2011, 6, 3))
    assert len(questions) <= 8 and 'scrap by the piece ("ScrappedQty")' in " ".join(own.text for own in questions)
    assert sum(order.progress.held for order in scenario.orders) == 30
    result = run(scenario, "fifo", link="direct")
    # Order 22687 is released on 3 October 2012 with 22683, which is done at location 50 before it gets there.
    done = result.operations.query("job == '22687'")
    assert list(zip(done.operation, done.stage, done.nominal, done.end_at.str[5:16], strict=True)) == [
        ("1", "10", 246, "10-03 04:06"),
        ("2", "20", 210, "10-03 07:36"),
        ("3", "30", 60, "10-03 08:36"),
        ("4", "40", 120, "10-03 10:36"),
        ("6", "50", 180, "10-03 13:36"),
        ("7", "60", 240, "10-03 17:36"),
    ]
    order = result.jobs.set_index("job").loc["22687"]
    assert (result.kpis["jobs_completed"], order["product"], order.due_at[:16]) == (22, "822", "2012-10-15 00:00")


@pytest.mark.parametrize("name", ["pr00", "pr01", "pr02"])
def test_the_times_of_steelmaking_run_after_eight_answers_at_most(tmp_path, name):
    scenario, questions = interview([data("steelmaking", f"{name}_pt.csv")], tmp_path)
    layout = json.loads(data("steelmaking", f"{name}_mc_env.json").read_text())
    assert len(questions) <= 8 and list(machines(scenario).items()) == [
        (own, layout[own]) for own in layout["stage_seq"]
    ]
    done = run(scenario, "fifo", link="direct").operations
    if name == "pr00":
        # The first heat has all machines to itself, and skips the refining: 48 minutes on EAF-1, and 36 on CC-2.
        first = done.query("job == 'ch01'")
        assert list(zip(first.stage, first.nominal, strict=True)) == [("EAF", 48), ("CC", 36)]
        assert routes(scenario)["ch02"][1] == ("RF1", {"RF1-1": 30, "RF1-2": 32})


def test_a_german_workbook_with_work_in_progress(answered):
    header = [
        "Auftrag",
        "Artikel",
        "Menge",
        "Liefer-\ntermin",
        "Prio",
        "Status",
        "Akt. Vorgang",
        "Maschine",
        "Restzeit h",
    ]
    orders = [
        ["Offene Aufträge"],
        [*header, "Kunde"],
        [1, "Welle", 10, date(2026, 3, 4), 1, "läuft", 10, "D2", 0.5, "Nord"],
        [2, "Welle", 20, date(2026, 3, 5), 3, "offen", 20, None, None, "Süd: #1"],
        [3, "Welle", 20, date(2026, 3, 5), 3, "fertig"],
    ]
    plans = [
        ["Artikel", "Vorgang", "Arbeitsplatz", "Rüstzeit", "Stk/h", "Liegezeit", "Text"],
        ["Welle", 10, "Drehen", 30, 60, 120, "x"],
        ["Welle", 20, "Fräsen, 5-Achs", 5, 30, 120, "y"],
    ]
    scenario, asked = answered(workbook(Deckblatt=[["Export", "Montag"], ["von", "ERP"]], Pläne=plans, Aufträge=orders))
    assert asked == ["jobs.Prio", "routings.others.Liegezeit.1", "routings.units.setup"]
    assert machines(scenario) == {"Drehen": ["D2"], "Fräsen, 5-Achs": ["Fräsen, 5-Achs-1"]}
    assert routes(scenario) == {"1": [("Drehen", 30), ("Fräsen, 5-Achs", 25)], "2": [("Fräsen, 5-Achs", 45)]}
    assert [job.weight for job in scenario.jobs] == [3, 1] and scenario.warnings == ()


@pytest.mark.parametrize(
    ("table", "questions", "expected", "route"),
    [
        ("job,G1,G2,pack (h),Price\nA,1,2,1,9\n", 1, {"G": ["G1", "G2"], "pack": ["pack-1"]}, [{"G1": 1, "G2": 2}, 60]),
        ("job,S1,S2\nA,1,2\n", 1, {"S1": ["S1-1"], "S2": ["S2-1"]}, [1, 2]),
        ("Order,saw,Oven temp,Rush\nA,30,180,0\nB,40,200,1\nC,50,200,0\n", 3, {"saw": ["saw-1"]}, [30]),
        (
            "job,op,machine,time\nA,1,M,1\nA,2,L1,2\nA,2,L2,3\n",
            0,
            {"M": ["M"], "L": ["L1", "L2"]},
            [1, {"L1": 2, "L2": 3}],
        ),
        (
            "job,stage,machine,time\nB,b,,1\nA,a,X,1\nA,a,Y,2\nA,b,,3\n",
            0,
            {"a": ["X", "Y"], "b": ["b-1"]},
            [{"X": 1, "Y": 2}, 3],
        ),
        ("job,machine,time\nA,M1,1\nB,M2,2\nA,M2,3\nB,M1,4\n", 2, {"M1": ["M1"], "M2": ["M2"]}, [1, 3]),
        ("job;stage;time\nA;NULL x;1.500\n", 1, {"NULL x": ["NULL x-1"]}, [1500]),
        ("job,stage,time\nA,Фреза,1\n".encode("cp1251"), 0, {"Фреза": ["Фреза-1"]}, [1]),
        ('job,stage,time,"No: #1\x85"\nA,null: [x],1,y z\n', 0, {"null: [x]": ["null: [x]-1"]}, [1]),
    ],
)
def test_stages_are_those_that_the_table_names(answered, table, questions, expected, route):
    scenario, asked = answered(table)
    assert machines(scenario) == expected and [time for _, time in routes(scenario)["A"]] == route
    assert len(asked) == questions


def test_contents_show_keys_joins_and_steps_where_no_heading_is_known(answered):
    orders = "c1,c2,c3,c4\nW1,gear,10,2026-03-04\nW2,pin,20,2026-03-05\nW3,gear,5,2026-03-05\n"
    steps = "d1,d2,d3,d4\ngear,10,saw,1.5\ngear,20,mill,2.5\npin,10,mill,0.5\n"
    scenario, _ = answered(steps, "e1,e2\nsaw,2\nmill,3\n", orders)
    assert routes(scenario)["W1"] == [("saw", 15), ("mill", 25)] and scenario.jobs[0].due == 300 * 1440
    assert [len(own) for own in machines(scenario).values()] == [2, 3]


def test_any_proposal_can_be_turned_down(answered):
    book = "Order,Op,Work centre,Qty,Setup,Min per piece,Z1,Z2\nA,10,saw,10,30,2,4,77\n"
    choices = {"Z1.2.which": "Z1", "others.Z1": "something else", "Z1.any": "pieces that are done", "units": "seconds"}
    assert routes(answered(book, choices=choices)[0]) == {"A": [("saw", 0.5 + 6 * 2)]}


def test_no_column_of_figures_is_set_aside_unasked(answered, folder):
    answered("job,stage,time,Price,Customer\nA,saw,1,9.5,North\n", "Work centre,Description\nsaw,Band saw\n")
    draft = yaml.safe_load((folder.path / "draft.yaml").read_text())
    assert (draft["jobs"], "ignore" in draft["stages"]) == ({"file": "t0.csv", "keep": ["Customer"]}, False)


def test_a_time_without_a_unit_is_asked_about(answered):
    scenario, asked = answered("Order,Op,Work centre,Time\nA,10,saw,1.5\nA,20,mill,0.5\n")
    assert asked == ["jobs.units.time"] and routes(scenario) == {"A": [("saw", 90), ("mill", 30)]}


def test_each_orders_own_operations_are_joined_to_it(answered):
    scenario, asked = answered(
        "Order,Item,Qty\nA,p,50\n", "Order,Op,Work center,Setup min,Min per piece\nA,10,saw,5,2\n"
    )
    assert asked == [] and routes(scenario) == {"A": [("saw", 105)]} and scenario.jobs[0].product == "p"


def test_work_centres_changeovers_and_further_columns_are_found_among_the_files(answered):
    scenario, asked = answered(
        "From/to (min),red,blue\nred,0,30\nblue,6,0\n",
        "Order,Due date\nA,2026-03-02\nB,2026-03-03\n",
        "Work center,Machines\nlathe,3\n",
        "Item,Op,Work center,Machine,Min per piece\np,10,lathe,L1,1\np,20,pack,,2\n",
        "Order,Item,Qty,Colour\nA,p,10,red\nB,p,10,blue\n",
        choices={"setups.stage": "pack"},
    )
    assert asked == ["jobs.Colour", "setups.stage"] and machines(scenario) == {
        "lathe": ["L1", "lathe-2", "lathe-3"],
        "pack": ["pack-1"],
    }
    assert [stage.setup_time("red", "blue") for stage in scenario.shop.stages] == [0, 3000] and scenario.jobs[
        1
    ].due == 200 * 1440


def test_words_that_sort_the_rows_into_kinds_are_asked_about(answered):
    book = "job,stage,time,Kind,Customer\nA,saw,1,firm,N\nB,saw,1,quote,N\nC,saw,1,firm,S\n"
    scenario, asked = answered(book, choices={"others.Kind": "something else", "Kind.any": "rows with firm"})
    assert len(asked) == 2 and list(routes(scenario)) == ["A", "C"]


def test_each_order_may_name_its_version(answered):
    routings = "Item,Version,Op,Work centre,Min per piece\np,A,10,saw,1\np,B,10,mill,2\n"
    scenario, asked = answered("Order,Item,Version,Qty\n1,p,B,5\n2,p,A,5\n", routings)
    assert asked == ["jobs.version"] and routes(scenario) == {"1": [("mill", 10)], "2": [("saw", 5)]}


def test_people_beside_a_machine_of_one_work_centre_are_asked_about(answered):
    scenario, asked = answered("Order,Op,Work centre,Resource,Minutes\nA,10,saw,S1,30\nA,10,saw,Operator,10\n")
    assert asked == ["jobs.alternatives"] and machines(scenario) == {"saw": ["S1"]}


def test_a_total_beside_a_setup_does_not_count_that_twice(answered):
    assert routes(answered("Order,Op,Work centre,Setup (h),Total hours\nA,10,saw,0.5,5.5\n")[0]) == {
        "A": [("saw", 330)]
    }


@pytest.mark.parametrize(
    "tables",
    [
        ["Order,Qty,Saw setup (min),Saw run (min/pc)\nA,10,30,3\n"],
        ["Order,Item,Qty\nA,p,10\nB,p,10\n", "Item,Saw (min/pc)\np,6\nq,1\n"],
        ["job,Saw\nA,60\n", "Work centre,Machines\nSaw,1\n"],
    ],
)
def test_wide_tables_of_other_shapes(answered, tables):
    assert routes(answered(*tables)[0])["A"] == [("Saw", 60)]


def test_a_table_of_no_evident_use_is_asked_about(answered):
    scenario, asked = answered("job,stage,time\nA,saw,1\n", "Supplier,Rating\nAcme,3\nBrill,4\n")
    assert asked == ["t1.csv"] and routes(scenario) == {"A": [("saw", 1)]}


def test_routings_alone_give_a_shop_without_orders(answered):
    scenario, _ = answered("Part,Work center,Min per piece\np,saw,2\n")
    assert [product.name for product in scenario.products] == ["p"] and "the shop is empty" in said(scenario)


@pytest.mark.parametrize("dues", [("03/04/2026", "03/09/2026"), ("04/03/2026", "09/03/2026"), ("46085", "46090")])
def test_the_likelier_reading_of_dates_is_proposed(answered, dues):
    scenario, asked = answered("job,due,stage,time\nA,{},saw,1\nB,{},saw,1\n".format(*dues))
    assert len(asked) == 1 and [job.due / 144_000 for job in scenario.jobs] == [3, 8]


def test_a_column_of_dates_is_not_taken_for_the_product(tmp_path):
    scenario, _ = interview([ROOT / "scenarios" / "order-book.csv"], tmp_path)
    assert scenario.jobs[-1].release > 0 and list(machines(scenario)) == ["lathe", "hobber", "grinder"]
