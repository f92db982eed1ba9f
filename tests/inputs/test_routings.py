"""Orders and routings as ERP systems export them."""

import json

import openpyxl
import pytest

from shopsim import InputError, run
from shopsim.inputs.scenario.document import as_document, read_order
from tests.tables import quietly, routes, said, workbook

ORDERS = "job,product,quantity\nA,shaft,100\nB,gear,10\n"
ROUTINGS = "product,step,stage,time,per_piece\nshaft,10,lathe,30,1.5\nshaft,20,mill,,0.25\ngear,10,mill,45,2\n"
EXPECTED = {"A": [("lathe", 180), ("mill", 25)], "B": [("mill", 65)]}
ROWS = ROUTINGS.partition("\n")[2]


def test_time_is_the_fixed_part_plus_quantity_times_the_time_per_piece(folder):
    scenario = folder.load(ORDERS, ROUTINGS)
    assert routes(scenario) == EXPECTED and scenario.warnings == ()


@pytest.mark.parametrize(
    ("orders", "routings"),
    [
        ("Order,Material,Qty", "Material,Op,Work centre,Setup min,Min per piece"),
        ("Production Order No.,Item No.,Order Quantity", "Item No.,Operation No.,Work Center No.,Setup Time,Run Time"),
        ("WORK_ORDER,PART_NUMBER,QTY_ORDERED", "PART_NUMBER,OPER_SEQ,WORKCENTER,SETUP_TIME,CYCLE_TIME"),
        ("JobNum,PartNum,ProdQty", "PartNum,OpSeq,ResourceGroup,Std. Setup,MinPerPc"),
        ("Auftrag,Material,Menge", "Material,Vorgang,Arbeitsplatz,Rüstzeit,Stückzeit"),
        ("Fertigungsauftrag,Artikel-Nr.,Sollmenge", "Artikel-Nr.,AVO,Arbeitsplatz,Ruestzeit (min),te [min/Stk]"),
        ("AUFNR,MATNR,GAMNG", "MATNR,VORNR,ARBPL,TR,TE"),
        ("Auftragsnummer,Teilenummer,Stückzahl", "Teilenummer,Arbeitsgang,Maschinengruppe,Rüsten,Bearbeitungszeit"),
    ],
)
def test_usual_headings_need_no_mapping(folder, orders, routings):
    scenario = folder.load(orders + "\nA,shaft,100\nB,gear,10\n", f"{routings}\n{ROWS}")
    assert routes(scenario) == EXPECTED and scenario.warnings == ()


@pytest.mark.parametrize(
    ("headings", "cells", "units"),
    [
        ("time,per_piece", "0.5,90", {"time": "hours", "per_piece": "seconds"}),
        ("time,per_piece", "1800,40", {"time": "s", "per_piece": "pieces an hour"}),
        ("Setup,Rate", "30,40", {"Rate": "pcs/h"}),
        ("Setup (h),Cycle time [s]", "0.5,90", {}),
        ("Setup hrs,Pieces per hour", "0.5,40", {}),
        ("Rüstzeit Std.,Stk/h", "0.5,40", {}),
        ("Setup,Run per 100", "30,150", {}),
        ("Setup,Run per 100 pcs", "30,2.5", {"per_piece": "hours"}),
        ("Setup min,Run per 100,Unit", "30,2.5,h", {}),
        ("Setup,h/100 pcs", "30,2.5", {}),
        ("time,per_piece", "0:30,0:01:30", {}),
        ("time,per_piece", "0.5 h,90s", {}),
        ("time,per_piece", "0h 30m,40 pcs/h", {}),
        ("time,per_piece", "30 Min.,1 min 30 sec", {}),
        ("time,Unit,per_piece,Unit", "0.5,H,90,SEC", {}),
        ("Time unit,time,per_piece", "h,0.5,0.025", {}),
        ("time,per_piece,Base quantity", "30,1500,1000", {}),
        ("setup,time,per_piece", "20,10,1.5", {}),
    ],
)
def test_each_column_has_its_unit(folder, headings, cells, units):
    settings = {"units": units, "columns": {"per_piece": "Rate"} if "Rate" in units else {}}
    table = f"product,stage,{headings}\nshaft,mill,{cells}\n"
    assert routes(folder.load("job,product,quantity\nA,shaft,100\n", table, of_routings=settings)) == {
        "A": [("mill", 180)]
    }


def test_a_row_of_units_under_the_header_gives_them(folder):
    table = "product,stage,time,per_piece\n,,[h],s\nshaft,mill,0.5,90\n"
    assert routes(folder.load("job,product,quantity\n-,-,pcs\nA,shaft,100\n", table)) == {"A": [("mill", 180)]}


def test_a_scenario_in_hours_converts_minutes(folder):
    scenario = folder.load("job,mill (min),Lathe s/pc,quantity\nA,90,36,50\n", time_unit="hour")
    assert routes(scenario) == {"A": [("lathe", 0.5), ("mill", 1.5)]}


def test_a_time_per_piece_is_not_rounded_before_it_is_multiplied(folder):
    scenario = folder.load(
        "job,product,quantity\nA,pin,10000\n", "product,stage,per_piece\npin,mill,0.004\n", resolution=1
    )
    assert routes(scenario) == {"A": [("mill", 40)]} and "coarse" not in said(scenario)


@pytest.mark.parametrize(
    ("rows", "times"),
    [
        ("p,10,lathe,L1,5,1\np,10,lathe,L2,0,2\n", {"L1": 15, "L2": 20}),
        ("p,10,L1,,5,1\np,10,l2,,,2\n", {"L1": 15, "L2": 20}),
        ('p,10,,"L2; L1",5,1\n', 15),
        ("p,10,lathe,L2,5,1\np,10,lathe,L1,n/a,-\n", {"L2": 15}),
    ],
)
def test_rows_of_one_step_are_its_alternative_machines(folder, rows, times):
    scenario = folder.load("job,product,quantity\nA,p,10\n", "product,step,stage,machine,time,per_piece\n" + rows)
    assert routes(scenario) == {"A": [("lathe", times)]}


def test_orders_join_their_products_whatever_the_case_and_the_zeros_in_front(folder):
    routings = ROUTINGS.replace("shaft,10", "000417,10").replace("shaft,20", "000417,20")
    assert routes(folder.load("job,product,quantity\nA,417,100 pcs\nB,GEAR ,10\n", routings)) == EXPECTED


@pytest.mark.parametrize("code", ["1.01.003", "10-01-05"])
def test_a_product_may_look_like_a_date(folder, code):
    scenario = folder.load(f"Order,Material\nA,{code}\n", f"Material,Work centre,Minutes\n{code},mill,5\n")
    assert routes(scenario) == {"A": [("mill", 5)]}


def test_rows_of_one_product_in_two_spellings_are_one_route(folder):
    scenario = folder.load(ORDERS, ROUTINGS.replace("shaft,20", "Shaft,20"))
    assert routes(scenario) == EXPECTED


def test_a_step_whose_text_mentions_a_total_is_no_row_of_totals(folder):
    table = "product,stage,time,Text\np,lathe,5,Turn\n,mill,7,Total rework\n"
    assert routes(folder.load("job,product\nA,p\n", table)) == {"A": [("lathe", 5), ("mill", 7)]}


def test_a_slip_in_one_rows_product_is_pointed_out(folder):
    scenario = folder.load(ORDERS, ROUTINGS.replace("shaft,10", "shatf,10"))
    assert 'r.csv:3: "shatf" and "shaft" are read as two products, but their steps look like one' in said(scenario)


def test_a_slip_in_its_punctuation_is_a_question(folder):
    routings = ROUTINGS.replace("shaft,10", "shaft.,10")
    with pytest.raises(InputError, match=r'r.csv:3: Are "shaft." and "shaft" one product'):
        folder.load(ORDERS, routings)
    assert routes(folder.load(ORDERS, routings, of_routings={"values": {"product": {"shaft.": "shaft"}}})) == EXPECTED


def test_an_orders_own_times_replace_its_routing_with_a_warning(folder):
    scenario = folder.load("job,product,quantity,Mill\nA,shaft,100,1\nB,gear,10,\n", ROUTINGS)
    assert routes(scenario) == EXPECTED | {"A": [("mill", 1)]} and "o.csv:2: this order has times of its" in said(
        scenario
    )


def test_a_row_without_a_time_is_a_question(folder):
    tables = "job,product\nA,p\n", "product,stage,time\np,lathe,n/a\np,mill,1\n"
    assert folder.asked(*tables) == ["time"]
    assert routes(folder.load(*tables, of_routings={"empty_times": "skip"})) == {"A": [("mill", 1)]}


def test_a_report_may_name_the_product_only_in_its_first_row(folder):
    scenario = folder.load(ORDERS, ROUTINGS.replace("shaft,20", ",20"))
    assert routes(scenario) == EXPECTED and "r.csv:3: names no product" in said(scenario)


@pytest.mark.parametrize("active", [0, 1])
def test_the_two_tables_may_be_sheets_of_one_workbook(folder, active):
    orders, routings = ([line.split(",") for line in text.splitlines()] for text in (ORDERS, ROUTINGS))
    book = workbook(active, Plans=routings, Orders=orders)
    scenario = folder.load(book, book)
    assert routes(scenario) == EXPECTED and scenario.warnings == ()


def test_an_orders_own_operations_join_on_its_id(folder):
    operations = "Order,step,stage,time\nA,20,mill,5\nA,10,lathe,7\n"
    both = {"columns": {"job": "Order", "product": "Order"}}
    scenario = folder.load("Order,due\nA,9\n", operations, jobs=both, of_routings={"columns": {"product": "Order"}})
    assert routes(scenario) == {"A": [("lathe", 7), ("mill", 5)]}


@pytest.mark.parametrize(
    ("orders", "routings", "message"),
    [
        (ORDERS + "C,shft,1\n", ROUTINGS, 'o.csv:4: job "C" has no times, and "shft" is not a product.*mean "shaft"'),
        (ORDERS, ROUTINGS.replace("mill,45", "mil,45"), 'r.csv:4: column "stage": "mil" is not a stage'),
        (ORDERS, ROUTINGS + "gear,10,mill,1,1\n", 'r.csv:5: step 10 of product "gear" has a second time for mill'),
        (ORDERS, ROUTINGS + "gear,20,,1,1\n", "r.csv:5: has a time, but no stage or machine"),
        (ORDERS, ROUTINGS.replace("1.5", "1:30"), "r.csv:2: .* minutes and seconds"),
        (ORDERS, ROUTINGS.replace("30", "2 days"), "r.csv:2: .* is in days"),
        (ORDERS, ROUTINGS.replace("1.5", "#N/A"), 'r.csv:2: column "per_piece": must be a number'),
        (ORDERS, "product,stage,Setup,Teardown\nshaft,mill,1,2\n", 'r.csv:1: What is column "Teardown"'),
        (ORDERS, "product,stage,Wert\nshaft,mill,1\n", "r.csv:1: Which column holds the time"),
        (ORDERS, "product,stage,Pcs/h\nshaft,mill,0\n", "r.csv:2: .*must be above 0"),
        (ORDERS, "product,stage,time,Unit\nshaft,mill,1,h\ngear,mill,1,KG\n", 'r.csv:3: What does "KG" in column'),
        (
            ORDERS,
            "product,stage,setup,time\n,,h,kg\nshaft,mill,1,1\n",
            'r.csv:1: .*"kg" under it is not a unit of time',
        ),
        (ORDERS, "name,centre\nshaft,mill\n", "r.csv:1: Which column holds the product"),
        (ORDERS.replace("100", "many"), ROUTINGS, 'o.csv:2: column "quantity": must be a number'),
        ("job;product;quantity\nA;shaft;1.000\n", ROUTINGS, "(?s)o.csv:2: .*under jobs:  decimal: comma"),
        (ORDERS, "product;stage;time\nshaft;mill;1,500\n", "(?s)r.csv:2: .*under routings:  decimal: comma"),
    ],
)
def test_mistakes_name_their_file_and_line(folder, orders, routings, message):
    with pytest.raises(InputError, match=message):
        folder.load(orders, routings)


def test_a_product_may_have_its_share_in_the_scenario_but_not_a_second_route(folder):
    assert folder.load(ORDERS, ROUTINGS, products=[{"name": "Gear", "share": 3}]).products[0].share == 3
    with pytest.raises(InputError, match=r'r.csv:4: product "gear" has a route in the scenario too'):
        folder.load(ORDERS, ROUTINGS, products=[{"name": "gear", "times": {"mill": 1}}])
    with pytest.raises(InputError, match=r"products.pin needs times or a route, or rows in the routings"):
        folder.load(ORDERS, ROUTINGS, products=[{"name": "pin"}])


def test_an_order_for_no_pieces_is_left_out_and_one_without_a_quantity_needs_a_value(folder):
    scenario = folder.load(
        "job,product,quantity\nA,gear,\nB,gear,0\n", ROUTINGS, jobs={"values": {"quantity": {"empty": 1}}}
    )
    assert routes(scenario) == {"A": [("mill", 47)]}
    assert "o.csv:3: an order for no pieces is left out" in said(scenario)


def test_kept_columns_reach_the_tables_and_the_stored_scenario_is_the_same_shop(folder):
    orders = "job,product,quantity,lot,Customer,status,current_step\nA,shaft,100,60,=North,x,20\nB,gear,10,,,y,\n"
    routings = "product,step,stage,time,per_piece,Text\nshaft,10,lathe,30,1.5,turn\nshaft,20,mill,,0.25,slot\n"
    keep = {"jobs": {"keep": ["customer", "status"]}, "of_routings": {"keep": ["Text"]}}
    scenario = folder.load(orders, routings + "gear,10,mill,45,2,hob\n", **keep)
    again = quietly(json.loads(json.dumps(as_document(scenario))))
    assert again == scenario and "not read" not in said(scenario)
    for result in (run(own, "fifo", link="direct") for own in (scenario, again)):
        assert result.jobs[["job", "Customer", "kept_status"]].values.tolist() == [["A", "=North", "x"], ["B", "", "y"]]
        assert result.operations[["job", "order", "Customer", "Text"]].values.tolist() == [
            ["A/1", "A", "=North", "slot"],
            ["A/2", "A", "=North", "slot"],
            ["B", "B", "", "hob"],
        ]
    result.save(folder.path / "out")
    assert ",'=North," in (folder.path / "out" / "jobs.csv").read_text()


def test_a_kept_heading_stays_text_in_a_workbook(folder):
    result = run(folder.load("job,mill,=1+1\nA,5,x\n", jobs={"keep": ["=1+1"]}), "fifo", link="direct")
    result.save(folder.path / "out", xlsx=True)
    heading = openpyxl.load_workbook(folder.path / "out" / "tables.xlsx")["jobs"][1][-1]
    assert (heading.value, heading.data_type) == ("=1+1", "s")


def test_a_kept_column_of_a_long_book_belongs_to_the_order_or_to_its_steps(folder):
    book = "job,step,stage,time,Customer,Text\nA,1,mill,5,North,face\nA,2,lathe,5,,turn\n"
    result = run(folder.load(book, jobs={"keep": ["Customer", "Text"]}), "fifo", link="direct")
    assert list(result.jobs.columns[-2:]) == ["status", "Customer"]
    assert result.operations[["Customer", "Text"]].values.tolist() == [["North", "face"], ["North", "turn"]]


def test_an_order_that_is_added_later_takes_its_route_from_the_routings(folder):
    scenario = folder.load(ORDERS, ROUTINGS)
    lots = read_order('{"id": "C", "product": "gear", "quantity": 5, "lot": 3}', scenario)
    assert [(lot.id, lot.route[0].times) for lot in lots] == [("C/1", {"mill-1": 5100}), ("C/2", {"mill-1": 4900})]
    with pytest.raises(InputError, match='did you mean "gear"'):
        read_order('{"id": "C", "product": "gaer"}', scenario)
