import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from shopsim import solve
from shopsim.journal.tables import Table
from shopsim.runs import workbook
from tests.shops import checked_run, shop

BOOK = shop({"saw": 1, "mill": {"machines": ["M1", "M2"]}}, start="2026-03-02 06:00", timezone="Europe/Berlin")
BOOK["due_time"] = "end-of-day"
BOOK["jobs"] = [
    {
        "id": name,
        "product": "gear",
        "quantity": quantity,
        "due": due,
        "keep": {"Customer": customer},
        "route": [{"stage": "saw", "per_piece": 3}, {"stage": "mill", "time": {"by_machine": {"M1": 60}}}],
    }
    for name, quantity, due, customer in [("007", 10, "2026-03-02 07:00", "=1+1"), ("B", 20, "2026-03-03", "Pumps")]
]


def at(hour, minute=0):
    return datetime(2026, 3, 2, hour, minute)


def saved(result, folder):
    result.save(folder, xlsx=True)
    return openpyxl.load_workbook(folder / "tables.xlsx")


@pytest.mark.parametrize("make", [checked_run, solve])
def test_each_machine_has_its_work_in_sequence(make, tmp_path):
    book = saved(make(BOOK), tmp_path)
    assert book.sheetnames[-4:] == ["Orders", "saw-1", "M1", "M2"]
    assert list(book["M1"].values) == [
        ("No.", "Job", "Step", "Stage", "Product", "Quantity", "Start", "End", "Due", "Late by, min", "Customer"),
        (1, "007", 2, "mill", "gear", 10, at(6, 30), at(7, 30), at(7), 30, "=1+1"),
        (2, "B", 2, "mill", "gear", 20, at(7, 30), at(8, 30), datetime(2026, 3, 3), None, "Pumps"),
    ]
    assert list(book["Orders"].values)[1] == (
        *("007", "gear", 10, at(7), at(7, 30), "late", 30, "Its work alone takes too long", "=1+1"),
    )
    assert book["M1"]["K2"].data_type == "s" and book["M1"]["B2"].font.b and not book["M1"]["B3"].font.b


def test_every_sheet_is_ready_to_filter_and_to_print(tmp_path):
    book = saved(checked_run(BOOK), tmp_path)
    for sheet in book:
        assert (sheet.freeze_panes, sheet.auto_filter.ref, sheet.print_title_rows) == ("A2", sheet.dimensions, "$1:$1")
        assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToHeight == 0
    assert book["M1"].column_dimensions["G"].width > len("Mon 2026-03-02 06:30")


def test_the_released_sheets_come_first_and_have_real_dates(tmp_path):
    book = saved(checked_run(BOOK), tmp_path)
    assert book.sheetnames[:3] == ["jobs", "operations", "machines"] and book.active.title == "jobs"
    first = dict(zip(*list(book["jobs"].values)[:2], strict=True))
    assert (first["job"], first["completion"], first["completion_at"]) == ("007", 90, at(7, 30))


def test_any_name_of_a_machine_gives_a_sheet(tmp_path):
    names = ["JOBS", "a/b", "a:b", "'R&D'", "History", "x" * 40, "x" * 41]
    book = saved(checked_run(shop({"S": {"machines": names}}, {"A": {"S": 1}})), tmp_path)
    assert book.sheetnames[-7:] == ["JOBS 2", "a_b", "a_b 2", "_R&D_", "History 2", "x" * 31, "x" * 29 + " 2"]
    assert book["_R&D_"].oddHeader.left.text.count("for 'R&&D'") == 1


@pytest.mark.parametrize("sheets", [1, 201])
def test_text_stays_text(sheets, tmp_path):
    texts = ["=1+1", "{=A1}", "007", "http://example.invalid", "<r><t>a & b</r>", " a "]
    parts = [workbook.Sheet("🔧" * 20, Table(texts, [["a\x00\ud800"] * 6]))] * sheets
    (tmp_path / "t.xlsx").write_bytes(workbook.workbook(parts))
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert list(book.active.values) == [tuple(texts), ("a??",) * 6] and len(book.sheetnames) == sheets
    assert {cell.data_type for cell in book.active[1]} == {"s"} and not book.active["D1"].hyperlink


def test_a_table_that_is_longer_than_a_sheet_goes_on(monkeypatch, tmp_path):
    monkeypatch.setattr(workbook, "_SHEET_ROWS", 2)
    (tmp_path / "t.xlsx").write_bytes(workbook.workbook([workbook.Sheet("t", Table(["n"], [[1], [2], [3]]))]))
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert {sheet.title: list(sheet.values) for sheet in book} == {"t": [("n",), (1,), (2,)], "t 2": [("n",), (3,)]}


@pytest.mark.parametrize("command", [["run", "--policy", "fifo", "--link", "direct"], ["solve"]])
def test_xlsx_needs_a_folder(cli, command):
    Path("book.json").write_text(json.dumps(BOOK))
    code, _, err = cli(*command, "book.json", "--xlsx")
    assert code == 2 and "add --out DIR" in err
    code, out, _ = cli(*command, "book.json", "--xlsx", "--out", "out")
    assert code == 0 and "1 of 2 orders is late, by 30 min." in out and Path("out/tables.xlsx").exists()


def test_without_setups_their_columns_are_still_numbers():
    operations = checked_run(BOOK).operations
    assert operations.setup_start.dtype == float and operations.setup_start.isna().all()
