"""shopsim init --from"""

from datetime import date
from pathlib import Path

import pytest

from shopsim.inputs.draft.write import draft_scenario
from tests.shops import CASES, ROOT, data
from tests.tables import Folder, quietly, routes, workbook

EXPORT = CASES / "order-data" / "erp-export"


@pytest.fixture
def drafted(cli):
    """The scenario for some tables, and its text."""

    def draft(*tables):
        paths = [Folder(Path()).write(f"t{number}", table) for number, table in enumerate(tables)]
        finished = cli("init", "--from", *paths)
        assert finished.code == 0, finished.err
        return quietly("t0.yaml"), Path("t0.yaml").read_text()

    return draft


def machines(scenario):
    return {stage.name: [machine.name for machine in stage.machines] for stage in scenario.shop.stages}


@pytest.mark.parametrize("names", [("orders", "routings"), ("routings", "orders")])
def test_the_erp_export_runs_without_an_edit(cli, names):
    assert cli("init", "--from", *(EXPORT / f"{name}.csv" for name in names)).code == 0
    summary = cli("run", f"{names[0]}.yaml", "--policy", "fifo", "--link", "direct", "--json").json
    assert (summary["kpis"]["makespan"], summary["warnings"]) == (360, [])
    lines = [" ".join(line.split()) for line in Path(f"{names[0]}.yaml").read_text().splitlines()]
    assert "- {name: lathe, machines: 1} # guess: one machine" in lines and "due: Due" in lines
    assert any(line.startswith("per_piece: Min per piece # guess") for line in lines)


def test_the_machining_log_runs_without_an_edit(cli):
    assert cli("init", "--from", data("machining", "orders.csv"), "--out", "shop.yaml").code == 0
    assert (
        cli("run", "shop.yaml", "--policy", "spt", "--link", "direct", "--json").json["kpis"]["jobs_completed"] == 225
    )
    drafted, given = quietly("shop.yaml"), quietly(data("machining", "shop.yaml"))
    assert [own[0] for own in routes(drafted).values()] == [own[0] for own in routes(given).values()]
    assert [job.release / 100 for job in drafted.jobs] == [job.release for job in given.jobs]


def test_a_german_workbook_with_work_in_progress(drafted):
    orders = [
        ["Offene Aufträge"],
        [
            "Auftrag",
            "Artikel",
            "Menge",
            "Liefer-\ntermin",
            "Prio",
            "Status",
            "Akt. Vorgang",
            "Maschine",
            "Restzeit h",
            "Kunde",
        ],
        [1, "Welle", 10, date(2026, 3, 4), 1, "läuft", 10, "D2", 0.5, "Nord"],
        [2, "Welle", 20, date(2026, 3, 5), 3, "offen", 20, None, None, "Süd: #1"],
        [3, "Welle", 20, date(2026, 3, 5), 3, "fertig"],
    ]
    plans = [
        ["Artikel", "Vorgang", "Arbeitsplatz", "Rüstzeit", "Stk/h", "Liegezeit", "Text"],
        ["Welle", 10, "Drehen", 30, 60, 120, "x"],
        ["Welle", 20, "Fräsen, 5-Achs", 5, 30, 120, "y"],
    ]
    scenario, text = drafted(workbook(Pläne=plans, Aufträge=orders))
    assert machines(scenario) == {"Drehen": ["D2"], "Fräsen, 5-Achs": ["Fräsen, 5-Achs-1"]}
    assert routes(scenario) == {"1": [("Drehen", 30), ("Fräsen, 5-Achs", 25)], "2": [("Fräsen, 5-Achs", 45)]}
    assert [job.weight for job in scenario.jobs] == [3, 1] and scenario.warnings == ()
    assert "ignore: [Liegezeit]" in text and "keep: [Kunde]" in text


@pytest.mark.parametrize(
    ("table", "expected", "route"),
    [
        ("job,G1,G2,pack (h),Price\nA,1,2,1,9\n", {"G": ["G1", "G2"], "pack": ["pack-1"]}, [{"G1": 1, "G2": 2}, 60]),
        ("job,S1,S2\nA,1,2\n", {"S1": ["S1-1"], "S2": ["S2-1"]}, [1, 2]),
        (
            "job,op,machine,time\nA,10,M,1\nA,20,L1,2\nA,20,L2,3\n",
            {"M": ["M"], "L1 group": ["L1", "L2"]},
            [1, {"L1": 2, "L2": 3}],
        ),
        ("job,op,Work center,time\nA,10,L1,2\nA,10,l2,3\nB,5,L2,1\n", {"L1 group": ["L1", "l2"]}, [{"L1": 2, "l2": 3}]),
        (
            "job,stage,machine,time\nB,b,,1\nA,a,X,1\nA,a,Y,2\nA,b,,3\n",
            {"a": ["X", "Y"], "b": ["b-1"]},
            [{"X": 1, "Y": 2}, 3],
        ),
        ("job;stage;time\nA;NULL x;1.500\n", {"NULL x": ["NULL x-1"]}, [1500]),
        ("job,stage,time\nA,Фреза,1\n".encode("cp1251"), {"Фреза": ["Фреза-1"]}, [1]),
    ],
)
def test_stages_and_machines_are_guessed(drafted, table, expected, route):
    scenario, _ = drafted(table)
    assert machines(scenario) == expected and [time for _, time in routes(scenario)["A"]] == route


def test_each_orders_own_operations_are_not_multiplied_by_its_quantity(drafted):
    scenario, _ = drafted("Order,Item,Qty\nA,p,50\n", "Order,Op,Work center,Setup,Run time\nA,10,saw,5,100\n")
    assert routes(scenario) == {"A": [("saw", 105)]}


def test_routings_alone_get_an_order_for_each_product(drafted):
    assert routes(drafted("Part,Work center,Run time\np,saw,2\n")[0]) == {"order-1": [("saw", 2)]}


@pytest.mark.parametrize(
    ("dues", "today", "lines"),
    [
        (["03/04/2026", "03/09/2026"], date(2027, 1, 1), ["start: 2026-03-02", "date_order: mdy"]),
        (["04/03/2026", "09/03/2026"], date(2026, 3, 5), ["start: 2026-03-05", "date_order: dmy"]),
        (["46085.5", "46086.5"], date(2027, 1, 1), ["start: 2026-03-02", "serial_dates: true"]),
        (["90", "120"], date(2027, 1, 1), []),
    ],
)
def test_dates_are_guessed(tmp_path, dues, today, lines):
    (tmp_path / "o.csv").write_text("job,due,saw\nA,{},1\nB,{},1\n".format(*dues))
    text = draft_scenario([tmp_path / "o.csv"], tmp_path / "o.yaml", today)
    found = [own.strip() for own in text.splitlines() if own.strip().startswith(("start", "date_o", "due_t", "serial"))]
    assert (
        len(found) == len(lines) and all(map(str.startswith, found, lines)) and all("# guess" in own for own in found)
    )


def test_a_column_of_dates_is_not_taken_for_the_product(cli):
    assert cli("init", "--from", ROOT / "scenarios" / "order-book.csv").code == 0
    assert quietly("order-book.yaml").jobs[-1].release > 0


def test_nothing_is_overwritten_and_what_is_missing_is_said(cli):
    Path("orders.yaml").write_text("mine")
    code, _, err = cli("init", "--from", EXPORT / "orders.csv", EXPORT / "routings.csv")
    assert code == 2 and "exists already" in err and Path("orders.yaml").read_text() == "mine"
    assert "give the file with the routings" in cli("init", "--from", EXPORT / "orders.csv").err
    assert (
        "both seem to hold orders" in cli("init", "--from", EXPORT / "orders.csv", CASES / "order-data/qty/o.csv").err
    )
    Path("bad.csv").write_text("job,stage,time\nA,saw,soon\n")
    code, _, err = cli("init", "--from", "bad.csv")
    assert code == 2 and "Wrote bad.yaml, but it does not run yet" in err and 'bad.csv:2: column "time"' in err


@pytest.mark.parametrize("command", ["run", "check", "solve", "compare"])
@pytest.mark.parametrize("name", ["o.csv", "o.txt"])
def test_a_table_in_place_of_a_scenario_points_to_init(cli, command, name):
    Path(name).write_text("job,saw\nA,5\n")
    code, _, err = cli(command, name)
    assert code == 2 and f"shopsim init --from {name}" in err
