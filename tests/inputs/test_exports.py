"""What exports contain: joined tables, ids of several columns, filters, states, quantities, weeks and marks."""

import json
from datetime import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from shopsim import InputError, compare, run
from shopsim.inputs.scenario.added_order import with_order
from shopsim.inputs.scenario.document import as_document, fingerprint
from tests.tables import STAGES, quietly, routes, said, workbook

START = {"start": "2026-03-02", "resolution": 1}
DAY = 1440
ROUTINGS = "Item,Op,Work centre,Setup min,Min per piece\np,0010,lathe,10,2\np,0020,mill,5,1\n"
ORDERS = "Order,Item,Qty\nA,p,10\nB,p,20\n"
OPERATIONS = (
    "Order,Op,Work centre,Minutes,Status\nA,10,lathe,5,done\n,20,mill,6,open\nB,10,mill,7,open\nX,10,mill,1,open\n"
)


def stored(scenario):
    return quietly(json.loads(json.dumps(as_document(scenario))))


class TestJoins:
    def test_further_columns_come_by_a_key_whatever_its_zeros_and_case(self, folder):
        dates = folder.write("dates", "Auftrag,Liefertermin\nb,2026-03-04\n007,2026-03-03\nZ,2026-03-09\n")
        join = [{"file": dates, "on": {"Order": "Auftrag"}}]
        scenario = folder.load("Order,Item,Qty\n7,p,1\nB,p,1\nC,p,1\n", ROUTINGS, jobs={"join": join}, **START)
        assert [job.due for job in scenario.jobs] == [2 * DAY, 3 * DAY, None]
        assert "o.csv:4: has no row in" in said(scenario) and str(scenario.files[1]) == dates

    def test_operations_joined_to_their_orders_make_a_long_book_with_both_states(self, folder):
        join = [{"file": folder.write("ops", OPERATIONS), "on": "Order"}]
        book = "Order,Item,Status\nA,p,released\nB,q,on hold\n"
        scenario = folder.load(book, jobs={"join": join, "columns": {"progress": ["Status", "ops.Status"]}})
        assert routes(scenario) == {"A": [("mill", 6)]} and "on hold, and not planned: B" in said(scenario)
        assert folder.load(book, jobs={"join": join}) == scenario == stored(scenario)

    def test_a_mistake_is_named_in_the_file_that_has_it(self, folder):
        join = [{"file": folder.write("ops", OPERATIONS.replace(",7,", ",soon,")), "on": "Order"}]
        with pytest.raises(InputError, match=r'ops.csv:4: column "Minutes"'):
            folder.load("Order\nA\nB\n", jobs={"join": join})

    def test_orders_without_operations_are_a_question(self, folder):
        settings = {"join": [{"file": folder.write("ops", OPERATIONS), "on": "Order"}]}
        assert folder.asked("Order,Item\nB,p\nC,p\n", jobs=settings) == ["Item"]
        scenario = folder.load("Order,Item\nB,p\nC,p\n", jobs=settings | {"unrouted": "hold"})
        assert list(routes(scenario)) == ["B"] and "not planned: C" in said(scenario) and stored(scenario) == scenario

    def test_each_file_has_its_own_decimal_mark_and_its_own_totals(self, folder):
        operations = "Order,Op,Work center,Min per piece\n1,10,lathe,0.5\n2,10,mill,1\n,,,1.5\n2 rows selected\n"
        settings = {"join": [{"file": folder.write("ops", operations), "on": "Order"}]}
        assert routes(folder.load("Order;Qty\n1;1.500\n2;20\n", jobs=settings))["1"] == [("lathe", 750)]

    def test_an_order_that_is_in_process_puts_none_of_its_steps_on_a_machine(self, folder):
        settings = {"join": [{"file": folder.write("ops", "Order,Op,Work center,time\n1,10,lathe,5\n"), "on": "Order"}]}
        assert not folder.load("Order,Status\n1,in process\n", jobs=settings).jobs[0].running

    def test_orders_that_differ_only_by_zeros_in_front_are_refused(self, folder):
        with pytest.raises(InputError, match="keys that differ only by zeros"):
            folder.load(
                "job,mill\n01,1\n1,2\n", jobs={"join": [{"file": folder.write("d", "job,due\n1,5\n"), "on": "job"}]}
            )

    def test_the_sheets_of_one_workbook_are_joined(self, folder):
        book = workbook(1, Orders=[["Order", "Item", "Qty"], ["A", "p", 1]], Dates=[["Order", "Due"], ["A", 9]])
        join = [{"file": folder.write("o", book), "on": "Order"}]
        assert folder.load(book, ROUTINGS, jobs={"join": join}, resolution=1).jobs[0].due == 9

    @pytest.mark.parametrize(
        ("dates", "message"),
        [
            ("Order,Due\nA,1\nA,2\n", 'job "A" is already on line 2'),
            ("Order,Due\nY,1\n", 'no row matches one of .*o.csv: "Order" has A, B, and "Order" has Y'),
            ("Job,Due\nA,1\n", 'dates.csv:1: has no column "Order" to join on'),
        ],
    )
    def test_a_key_that_does_not_fit_is_refused(self, folder, dates, message):
        with pytest.raises(InputError, match=message):
            folder.load(ORDERS, ROUTINGS, jobs={"join": [{"file": folder.write("dates", dates), "on": "Order"}]})


def test_ids_of_several_columns_give_each_order_its_version(folder):
    routings = "Item,Version,Work centre,Min per piece\np,1,lathe,1\np,2,mill,2\n"
    of_routings = {"columns": {"product": ["Item", "Version"]}}
    jobs = {"columns": {"job": ["Order", "Nr"], "product": ["Item", "Version"]}}
    scenario = folder.load(
        "Order,Nr,Item,Version,Qty\n7,1,p,2,3\n7,2,p,1,3\n", routings, jobs=jobs, of_routings=of_routings
    )
    assert routes(scenario) == {"7-1": [("mill", 6)], "7-2": [("lathe", 3)]}


def test_where_keeps_the_rows_with_one_of_its_values(folder):
    book = "Order,Plant,Op,Work centre,Minutes\nA,0100,1,mill,1\n,,2,lathe,2\nB,200,1,x,x\n,,2,y,4\nC,300,1,mill,5\n"
    scenario = folder.load(book, jobs={"where": {"plant": [100, 300]}})
    assert routes(scenario) == {"A": [("mill", 1), ("lathe", 2)], "C": [("mill", 5)]}
    with pytest.raises(InputError, match='no row has "400" in column "Plant"; it has 0100, 200, 300'):
        folder.load(book, jobs={"where": {"Plant": 400}})


def test_what_a_filter_goes_by_may_be_given_once_for_an_order(folder):
    book = "Order,Plant,Op,Work center,time\n1,P1,10,lathe,1\n1,,20,mill,2\n2,P2,10,mill,3\n"
    assert routes(folder.load(book, jobs={"where": {"Plant": "P1"}})) == {"1": [("lathe", 1), ("mill", 2)]}


def test_a_number_under_values_has_a_point_whatever_the_table_has(folder):
    scenario = folder.load("job;lathe;mill\nA;std;2,5\n", jobs={"values": {"lathe": {"std": 1.125}}}, resolution=0.001)
    assert routes(scenario) == {"A": [("lathe", 1.125), ("mill", 2.5)]}


@pytest.mark.parametrize(
    ("heading", "cells", "settings"),
    [
        ("Basis", ["Item", "Lot", "per 100 pcs"], {}),
        ("Zeitbasis", ["je Stk", "Los", "100"], {}),
        ("Basis", ["I", "L", "H"], {"values": {"base_quantity": {"I": 1, "L": "lot", "H": 100}}}),
        (
            "Code",
            ["min/pc", "minutes per lot", "H"],
            {"columns": {"unit": "Code"}, "values": {"unit": {"H": "min/100"}}},
        ),
    ],
)
def test_each_row_may_say_how_many_pieces_its_time_is_for(folder, heading, cells, settings):
    routings = f"Item,Op,Work centre,Run time,{heading}\n" + "".join(
        f"p,{n},mill,30,{c}\n" for n, c in enumerate(cells)
    )
    if settings:
        assert set(folder.asked(ORDERS, routings)) == {heading}
    assert routes(folder.load(ORDERS, routings, of_routings=settings))["A"] == [
        ("mill", 300),
        ("mill", 30),
        ("mill", 3),
    ]


def test_a_base_quantity_that_a_report_gives_with_the_product_holds_for_all_its_steps(folder):
    routings = "Item,Base qty,Work centre,Min per piece\np,5,lathe,1\n,,mill,2\n"
    assert routes(folder.load(ORDERS, routings))["A"] == [("lathe", 2), ("mill", 4)]


def test_due_dates_of_steps_are_a_question(folder):
    book = "job,step,stage,time,due\nA,1,mill,1,9\nA,2,lathe,1,20\nA,3,mill,1,\n"
    assert folder.asked(book) == ["due"]
    assert folder.load(book, jobs={"due_of_steps": "latest"}, resolution=1).jobs[0].due == 20


def test_a_quantity_that_no_time_depends_on_is_not_read(folder):
    scenario = folder.load("job,step,stage,time,quantity,lot\nA,1,lathe,1,10,2\nA,2,mill,1,9 kg,2\n")
    assert list(routes(scenario)) == ["A"] and "no time depends on the quantity" in said(scenario)


def test_values_translate_the_cells_of_any_column(folder):
    settings = {"values": {"Prio": {"High": 5, "low": 1}, "stage": {"4711": "mill"}}, "columns": {"weight": "Prio"}}
    scenario = folder.load(
        "job,Prio,stage,time\nA,HIGH,4711,1\nB,Low,lathe,2\n", jobs=settings | {"most_urgent": "highest"}
    )
    assert routes(scenario) == {"A": [("mill", 1)], "B": [("lathe", 2)]} and scenario.jobs[0].weight == 5


@pytest.mark.parametrize(
    ("word", "jobs", "held"),
    [("REL PRT PCNF", 1, 0), ("REL  LKD", 0, 1), ("TECO CNF DLV", 0, 0), ("gesperrt", 0, 1), ("Terminé", 0, 0)],
)
def test_states_are_known(folder, word, jobs, held):
    scenario = folder.load(f"job,mill,Status\nA,1,{word}\n")
    assert (len(scenario.jobs), sum(order.progress.held for order in scenario.orders)) == (jobs, held)


def test_an_assembly_is_held_with_its_part_and_both_can_be_released(folder):
    book = "job,mill,after,Status\nA,1,,on hold\nB,1,A,\nC,1,B,\nD,1,,\n"
    assert list(routes(folder.load(book))) == ["D"]
    with pytest.raises(InputError, match="comes after an order that is on hold"):
        with_order(folder.load(book), {"times": {"mill": 1}, "after": "B"})
    assert list(routes(folder.load(book, overrides={"jobs.A.progress": None}))) == ["A", "B", "C", "D"]


class TestQuantities:
    def test_each_step_of_a_long_book_has_its_own_pieces_left(self, folder):
        rows = "A,100,10,lathe,5,1,100\nA,100,20,mill,5,2,70\nA,100,30,lathe,5,3,\n"
        scenario = folder.load("Order,Qty,Op,Work centre,Setup min,Min per piece,Qty completed\n" + rows)
        assert routes(scenario) == {"A": [("mill", 5 + 30 * 2), ("lathe", 5 + 100 * 3)]}

    def test_what_is_done_in_the_first_row_alone_may_be_the_steps_or_the_orders(self, folder):
        book = "Order,Qty,Qty done,Op,Work centre,Min per piece\nA,100,90,10,lathe,1\nA,,,20,mill,2\n"
        assert folder.asked(book) == ["Qty done"]
        of_the_order = folder.load(book, jobs={"columns": {"done_quantity": "Qty done"}})
        of_the_step = folder.load(book, jobs={"values": {"done_quantity": {"empty": 0}}})
        assert [routes(own)["A"] for own in (of_the_order, of_the_step)] == [
            [("lathe", 10), ("mill", n)] for n in (20, 200)
        ]

    def test_an_order_with_nothing_left_is_finished(self, folder):
        scenario = folder.load("Order,Item,Qty,Delivered qty\nA,p,10,12\nB,p,10,10\nC,p,10,\n", ROUTINGS)
        assert routes(scenario) == {"C": [("lathe", 30), ("mill", 15)]}

    def test_pieces_that_are_done_do_not_pass_unnoticed_beside_times_for_whole_orders(self, folder):
        assert folder.asked("job,mill,Qty,Qty done\nA,60,10,9\n") == ["Qty", "Qty done"]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("due", "2026-W12"),
        ("due", "KW 12"),
        ("due", "CW12/26"),
        ("Due week", 12),
        ("Due week", "12/2026"),
        ("Due week", 2612),
    ],
)
def test_a_week_is_due_at_its_end_and_released_at_its_start(folder, heading, cell):
    """Week 12 is that from Monday 16 March."""
    (job,) = folder.load(f"job,release,{heading},mill\nA,week 12,{cell},5\n", **START).jobs
    assert (job.release, job.due) == (14 * DAY, 21 * DAY)


@pytest.mark.parametrize(
    ("heading", "cell", "form", "days"),
    [("Due date", 202611, "weeks", 14), ("Due date", "040326", "ddmmyy", 3), ("due", 260304, "yymmdd", 3)],
)
def test_numbers_with_two_readings_as_dates_are_a_question(folder, heading, cell, form, days):
    book = f"job,{heading},mill\nA,{cell},5\n"
    assert folder.asked(book, **START) == [heading]
    assert folder.load(book, **START, jobs={"date_format": form}).jobs[0].due == days * DAY


def test_day_numbers_under_a_heading_of_dates_are_dates_and_small_numbers_are_times(folder):
    assert folder.load("job,Due date,mill\nA,46085,5\n", **START).jobs[0].due == 3 * DAY
    assert folder.load("job,Due date,mill\nA,480,5\n", **START).jobs[0].due == 480
    for cell in (46085, 260304):
        scenario = folder.load(f"job,Due date,mill\nA,{cell},5\nB,0,5\n", **START)
        assert [job.due for job in scenario.jobs] == [3 * DAY, None]
    assert folder.asked("job,Due date,mill\nA,46085,5\nB,73050,5\n", **START) == ["Due date"]
    assert folder.asked("job,Due date,mill\nA,126063,5\n", **START) == ["Due date"]


@pytest.mark.parametrize(
    ("orders", "routings"),
    [
        ("Order;Item;Qty;Price\nA;p;1.500;12,50\n", "Item;Work centre;Min per piece\np;mill;2\n"),
        ("Order;Item;Qty\nA;p;1.500\n", "Item;Work centre;Setup min;Min per piece\np;mill;0,0;2\n"),
        ("Order;Item;Qty;Due\nA;p;1000;0,5\n", "Item;Work centre;Min per piece\np;mill;3,000\n"),
        ('Order,Item,Qty\nA,p,"1,500"\nB,p,20\n', "Item,Work centre,Min per piece\np,mill,2\n"),
    ],
)
def test_other_numbers_settle_a_lone_mark(folder, orders, routings):
    assert routes(folder.load(orders, routings))["A"] == [("mill", 3000)]


class TestOverridesOfOrders:
    def test_they_reach_one_order_and_leave_the_book_in_its_order(self, folder):
        changes = {"jobs.A.release": "2026-03-03", "jobs.A.quantity": 1, "jobs.2.weight": 4}
        scenario = folder.load(ORDERS + "C,p,1\n", ROUTINGS, overrides=changes, **START)
        assert [(job.id, job.release, job.weight) for job in scenario.jobs] == [("A", DAY, 1), ("B", 0, 4), ("C", 0, 1)]
        assert routes(scenario)["A"] == [("lathe", 12), ("mill", 6)] and stored(scenario) == scenario

    def test_they_change_times_and_remove_orders(self, folder):
        changes = {"jobs.A": None, "jobs.B.times.mill": 9, "jobs.C.route.1.time": 8}
        scenario = folder.load("job,lathe,mill\nA,1,2\nB,3,4\nC,5,6\n", overrides=changes)
        assert routes(scenario) == {"B": [("lathe", 3), ("mill", 9)], "C": [("lathe", 8), ("mill", 6)]}

    @pytest.mark.parametrize(
        ("path", "message"),
        [
            ("jobs.AA.due", 'no item "AA"; did you mean "A"'),
            ("jobs.A.dew", 'jobs.A.dew is not a setting; did you mean "due"'),
        ],
    )
    def test_a_mistake_names_its_option(self, folder, path, message):
        with pytest.raises(InputError, match=f"--set {path}: .*{message}"):
            folder.load(ORDERS, ROUTINGS, overrides={path: 1})


def test_outputs_show_the_number_that_the_table_gives_a_step(folder):
    result = run(folder.load("Order,Item,Qty\nA,p,1\n", ROUTINGS), "fifo", link="direct")
    assert result.operations[["step", "operation"]].values.tolist() == [[1, "0010"], [2, "0020"]]
    result.save(folder.path / "out", xlsx=True)
    sheet = pd.read_excel(
        folder.path / "out" / "tables.xlsx", "mill-1", header=None, dtype=str, engine="openpyxl"
    ).values.tolist()
    assert [row[2:4] for row in sheet[-2:]] == [["Step", "Operation"], ["2", "0020"]]


class TestDataFrames:
    ORDERS = pd.DataFrame({"Order": [1, 2], "Item": "p", "Qty": [10.0, 20], "Due": [datetime(2026, 3, 4), pd.NaT]})

    def test_they_stand_for_every_table(self, folder):
        files = {
            "routings": ROUTINGS,
            "stages": "Work centre,Machines\nlathe,2\nmill,1\n",
            "setups": "from,to,time\np,q,5\n",
        }
        files = {key: folder.write(key, text) for key, text in files.items()}
        from_files = quietly(START | files | {"jobs": folder.write("o", self.ORDERS.to_csv(index=False))})
        frames = {key: pd.read_csv(path, dtype={"Op": str}) for key, path in files.items()}
        dates = {"file": self.ORDERS[["Order", "Due"]], "on": "Order"}
        from_frames = quietly(
            START | frames | {"jobs": {"file": self.ORDERS.set_index("Order")[["Item", "Qty"]], "join": [dates]}}
        )
        assert from_frames == from_files and fingerprint(from_frames) == fingerprint(from_files)
        assert [job.due for job in from_frames.jobs] == [3 * DAY, None]

    def test_their_cells_may_be_of_any_type_of_number(self):
        frame = pd.DataFrame({"job": ["A", "B"], "mill": [Decimal("1.5"), np.int8(2)]}).set_index("job", drop=False)
        assert routes(quietly({"stages": STAGES, "jobs": frame})) == {"A": [("mill", 1.5)], "B": [("mill", 2)]}

    def test_a_mistake_names_the_table_and_the_row(self):
        with pytest.raises(InputError, match=r'jobs \(DataFrame\):3: column "mill"'):
            quietly({"stages": STAGES, "jobs": pd.DataFrame({"job": ["A", "B"], "mill": [1, -1]})})

    def test_a_study_compares_them_and_is_stored(self, tmp_path, without_workers):
        one, other = (pd.DataFrame({"job": ["A"], "mill": [time]}) for time in (5, 7))
        study = compare(
            {"stages": STAGES, "jobs": one}, ["fifo"], variants={"slow": {"jobs": other}}, engine="simpy", out=tmp_path
        )
        assert study.replications.groupby("variant").makespan.max().to_dict() == {"base": 5, "slow": 7}
