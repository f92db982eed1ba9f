import csv
import json
from datetime import datetime

import openpyxl
import pytest

from shopsim import InputError, InputWarning, load_scenario, run
from tests.shops import EVERY_POLICY, data

SHOP = {
    "resolution": 0.5,
    "start": "2026-03-02 06:00",
    "stages": [{"name": "Fräse", "machines": 2}, {"name": "grinder", "machines": ["G1", "G2"]}],
    "products": [{"name": "gear", "times": {"grinder": 3}}],
}
CLEAN = "job,product,due,weight,Fräse,G1,G2\n17,gear,2026-03-13 06:00,2,1200.5,4,\nB,,2026-03-03 07:30,,,5,6\n"
EXPECTED = [
    ("17", "gear", 11 * 2880, 2, [{"Fräse-1": 2401, "Fräse-2": 2401}, {"G1": 8}]),
    ("B", "", 2880 + 180, 1, [{"G1": 10, "G2": 12}]),
]


@pytest.fixture
def read(tmp_path):
    def jobs(content, encoding="utf-8", top=(), **settings):
        path = tmp_path / ("book.csv" if isinstance(content, str) else "book.xlsx")
        path.write_bytes(content.encode(encoding)) if isinstance(content, str) else content.save(path)
        scenario = load_scenario(SHOP | dict(top) | {"jobs": {"file": str(path), **settings}})
        return [(j.id, j.product, j.due, j.weight, [op.times for op in j.route]) for j in scenario.jobs]

    return jobs


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1200.5", "1.200,5"),
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace(",", " , ").replace("job", "JOB").replace("Fräse", "fra\u0308se").replace("gear", "Gear"),
        "Open orders, week 10\n\n" + CLEAN.replace("\nB", "\n,,,,,,\n\nB") + "\n\n",
        CLEAN.replace("2026-03-13", "13/03/2026").replace("2026-03-03", "3/3/26"),
        CLEAN.replace("2026-03-13 06:00", "3/13/2026 6:00 AM").replace("2026-03-03 07:30", "3 March 2026 7:30"),
        CLEAN.replace("2026-03-13 06:00", "13.03.2026 06:00").replace("2026-03-03 07:30", "2026-03-03T08:30+01:00"),
        CLEAN.replace("1200.5", "20:00:30"),
        CLEAN.replace("2026-03-", "2026/03/"),
        "job,stage,machine,time,product,due,weight\n17,Fräse,,1200.5,gear,2026-03-13 06:00,2\nB,,g1,5,,1530,\n"
        "17,grinder,G1,4,gear,,\n17,,G2,,,,\nB,,G2,6,,,\n",
    ],
)
def test_variations_read_like_the_clean_file(read, text):
    assert read(text) == EXPECTED


def test_other_encodings(read):
    assert read(CLEAN, "utf-16") == EXPECTED
    with pytest.warns(InputWarning, match="jobs.encoding"):
        assert read(CLEAN, "cp1252") == EXPECTED


def test_a_workbook_with_a_cover_sheet_a_title_and_typed_cells(read):
    book = openpyxl.Workbook()
    book.active.append(["Exported on Monday"])
    sheet = book.create_sheet("Orders")
    for row in [
        ["Orders"],
        [],
        CLEAN.split("\n")[0].split(","),
        [17.0, "gear", datetime(2026, 3, 13, 6), 2, 1200.5, 4],
    ]:
        sheet.append([None, *row])
    sheet.append([None, "B", None, "2026-03-03 07:30", None, None, "5", 6])
    assert read(book) == EXPECTED
    sheet["G4"] = "=2+2"
    with pytest.raises(InputError, match=r'book.xlsx\[Orders\]:4: column "G1".*never calculated'):
        read(book)


def test_columns_are_mapped_and_unknown_ones_are_pointed_out(read):
    text = "Order no,Customer,Grinding\nA,Pumps,2\n"
    columns = {"job": "order no", "grinder": "Grinding"}
    assert read(text, columns=columns, ignore=["Customer"]) == [("A", "", None, 1, [{"G1": 4, "G2": 4}])]
    with pytest.warns(InputWarning, match='not read: "Customer"'):
        read(text, columns=columns)


def test_a_product_that_is_nearly_a_known_one_is_pointed_out(read):
    with pytest.warns(InputWarning, match='did you mean "gear"'):
        read("job,product,G1\nA,gears,1\n")


def test_a_row_without_times_takes_its_products(read):
    assert read("job,product\nA,gear\n") == [("A", "gear", None, 1, [{"G1": 6, "G2": 6}])]


@pytest.mark.parametrize(
    ("text", "cause", "settings", "result"),
    [
        ("job,due,G1\nA,03/04/2026 06:00,1\n", "date_order: mdy", {"top": {"date_order": "mdy"}}, (2 * 2880, 2)),
        ("job;G1\nA;1.500\n", "decimal: comma", {"decimal": "comma"}, (None, 3000)),
        ("job,due,G1\nA,46084.25,1\n", "serial_dates: true", {"serial_dates": True}, (2880, 2)),
    ],
)
def test_what_is_ambiguous_names_the_setting_that_resolves_it(read, text, cause, settings, result):
    with pytest.raises(InputError, match=f"(?s)book.csv:2: .*{cause}"):
        read(text)
    ((_, _, due, _, route),) = read(text, **settings)
    assert (due, route[0]["G1"]) == result


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("thing,G1\nA,1\n", ":1: Which column holds the order's id"),
        ("job,grindr\nA,1\n", "the time at grinder"),
        ("job,G1\nA,1\nA,2\n", ':3: job "A" is already on line 2'),
        ("job,G1\nA,1,5\n", ':2: has more cells than the 2 headings: "5"'),
        ("job,G1\nA,-1\nB,soon\n", ':2: column "G1": must be at least 0.*\n.*:3: column "G1": must be a number'),
        ('job,G1,product\nA,1,"gear\nB,2,gear\n', ":2: is not valid CSV"),
        ("job,G1\nA,\n", "has no times"),
        ("job,G1,grinder\nA,1,2\n", "a second time for grinder"),
        ("job,machine,time\nA,G7,1\n", '"G7" is not a machine'),
        ("job,machine,time,release\nA,G1,1,5\nA,G2,1,6\n", "another release"),
        ("job,G1\n" + "A,1\n" * 99 + "B\0,1\n", "is not a text file"),
        ("PK\x03\x04 damaged", "not a readable xlsx"),
    ],
)
def test_mistakes_name_their_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("policy", EVERY_POLICY)
def test_the_steelmaking_order_book_runs(tmp_path, policy):
    layout, dues = (json.loads(data("steelmaking", f"pr00_{part}.json").read_text()) for part in ("mc_env", "duedate"))
    _, *rows = csv.reader(data("steelmaking", "pr00_pt.csv").read_text().splitlines())
    with open(tmp_path / "heats.csv", "w", newline="") as file:
        csv.writer(file).writerows([["ch_id", "mc_id", "pt", "due"], *([*row, dues[row[0]]] for row in rows)])
    book = {"file": str(tmp_path / "heats.csv"), "columns": {"job": "ch_id", "machine": "mc_id", "time": "pt"}}
    stages = [{"name": name, "machines": layout[name]} for name in layout["stage_seq"]]
    done = run({"stages": stages, "jobs": book, "flow": "no-wait"}, policy, link="direct").operations
    assert {(job, machine.partition("-")[0]) for job, machine, _ in rows} == set(zip(done.job, done.stage, strict=True))
    assert set(zip(done.job, done.machine, done.nominal, strict=True)) <= {(j, m, float(t)) for j, m, t in rows}
