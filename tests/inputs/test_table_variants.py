"""Tables as people really save them: other spellings, languages and positions."""

from datetime import date, datetime, time, timedelta

import pytest

from shopsim import InputError
from shopsim.inputs.scenario.document import as_document
from tests.tables import quietly, routes, said, workbook

START = {"start": "2026-03-02 06:00", "resolution": 1}
DAY = 1440
THREE = {"A": [("mill", 5)], "B": [("mill", 6)], "C": [("mill", 7)]}


def due_of(scenario):
    return scenario.jobs[0].due


@pytest.mark.parametrize(
    "label",
    [
        "Total",
        "SUBTOTAL",
        "Sub-total:",
        "Summe",
        "Zwischensumme",
        "Gesamt",
        "Gesamtergebnis",
        "* Sum",
        "Total (2)",
        "Grand Total",
        "Totale",
        "Sous-total",
        "Razem",
        "Σ",
        "合計",
        "**",
        "Total gears",
        "Gear Ergebnis",
        "",
    ],
)
def test_a_row_of_totals_is_passed_over_wherever_it_stands(folder, label):
    scenario = folder.load(f"job,mill\nA,5\nB,6\n{label},11\nC,7\n{label},18\n")
    assert routes(scenario) == THREE and "o.csv:4: rows of totals are passed over: 4 (" in said(scenario)


@pytest.mark.parametrize(
    "text",
    [
        "job,mill\nTotal,18\nA,5\nB,6\nC,7\n",
        "product,job,mill\ngear,A,5\ngear,B,6\ngear total,,11\npin,C,7\n",
        "job,product,mill\nA,gear,5\nB,gear,6\nTotal,gear,11\nC,pin,7\n",
        "job,stage,time\nA,mill,5\nA Total,,5\nB,mill,6\n,Summe,6\nC,mill,7\n",
        "job,mill\nA,5\nB,6\nPage 1 of 2\njob,mill\nC,7\n3 rows selected.\nGedruckt am 02.03.2026\n",
        "job,mill\n,-\nA,5\nB,6\n-,-\nC,7\n",
        "|job|mill|\n|---|----|\n|A|5|\n|B|6|\n|C|7|\n----------\n",
    ],
)
def test_other_rows_that_are_no_orders(folder, text):
    assert routes(folder.load(text, jobs={"ignore": ["product"]})) == THREE


def test_an_order_that_is_only_called_like_a_total_runs(folder):
    scenario = folder.load("job,due,mill\nA,50,5\nTotal 4711,50,6\nSum,50,7\nSumitomo,50,1\n")
    assert list(routes(scenario)) == ["A", "Total 4711", "Sum", "Sumitomo"]
    assert 'o.csv:3: "Total 4711" is read as a job, and not as a row of totals, and likewise 1 more' in said(scenario)


@pytest.mark.parametrize("nothing", ["-", "\u2013", "--", "n/a", "N/A", "n.a.", "NULL", "none", "k.A.", "nan", "./."])
def test_a_cell_that_stands_for_nothing_is_empty(folder, nothing):
    scenario = folder.load(f"job,due,weight,lathe,mill\nA,{nothing},{nothing},{nothing},5\n")
    assert routes(scenario) == {"A": [("mill", 5)]} and (due_of(scenario), scenario.jobs[0].weight) == (None, 1)


@pytest.mark.parametrize(
    "cell", ["1:30", "01:30:00", "1:30 h", "90 min", "90min.", "1,5 Std.", "1.5h", "1 h 30 min", "5400 s", "90 Minuten"]
)
def test_durations(folder, cell):
    assert routes(folder.load(f"job;mill\nA;{cell}\n")) == {"A": [("mill", 90)]}


@pytest.mark.parametrize(
    "cell",
    [
        "20260313",
        "20260313.0",
        "13032026",
        "03132026",
        "2026-03-13",
        "13.3.26",
        "13. März 2026",
        "13-MRZ-26",
        "Fr, 13.03.2026",
        "13 mars 2026",
        "13 de marzo de 2026",
        "March 13th 2026",
        20260313,
        date(2026, 3, 13),
    ],
)
@pytest.mark.parametrize(("due_time", "minutes"), [(None, DAY), ("00:00", 0), ("14:00", 840), ("End of day", DAY)])
def test_a_due_date_without_a_time(folder, cell, due_time, minutes):
    book = workbook(Orders=[["job", "due", "mill"], ["A", cell, 5]])
    scenario = folder.load(book, **START, due_time=due_time)
    assert due_of(scenario) == 11 * DAY - 360 + minutes


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        ("202603130830", 510),
        ("20260313083000", 510),
        ("20260313 08:30", 510),
        ("13.03.2026 8:30 Uhr", 510),
        ("2026-03-13 00:00", 0),
        ("2026-03-13 24:00", DAY),
    ],
)
def test_a_due_date_with_a_time_keeps_it(folder, cell, minutes):
    book = f"job,due,mill\nA,{cell},5\nB,2026-03-20 08:00,5\n"
    assert due_of(folder.load(book, **START, due_time="14:00")) == 11 * DAY - 360 + minutes


@pytest.mark.parametrize("clock", ["00:00:00", "00:00", "24:00"])
@pytest.mark.parametrize("others", [[], ["2026-03-02 {}"], ["2026-03-03 {}"], ["9999-12-31 23:59:59"]])
def test_dates_that_all_have_midnight_behind_them_mean_the_end_of_their_day(folder, clock, others):
    rows = [f"J{number},{due.format(clock)},5\n" for number, due in enumerate(["2026-03-02 {}", *others])]
    assert due_of(folder.load("job,due,mill\n" + "".join(rows), **START)) == DAY - 360


@pytest.mark.parametrize(
    "never",
    ["9999-12-31", "9999-12-31 23:59:59", "31.12.9999", "12/31/9999", "31-Dec-9999", 99991231, date(9999, 12, 31)],
)
def test_the_year_9999_is_no_due_date(folder, never):
    book = workbook(Orders=[["job", "due", "mill"], ["A", never, 5], ["B", "2026-03-02", 5], ["C", 9999, 5]])
    scenario = folder.load(book, **START)
    assert [job.due for job in scenario.jobs] == [None, DAY - 360, 9999]


def test_nor_is_it_as_a_day_number_which_hides_no_doubt_about_the_others(folder):
    book = "job,due,mill\nA,2958465,5\nB,46083,5\n"
    with pytest.raises(InputError, match=r"o.csv:3: What are the numbers"):
        folder.load(book, **START)


def test_a_release_is_read_like_a_due_date_but_without_its_time(folder):
    (job,) = folder.load("job,release,due,mill\nA,20260303,00000000,5\n", **START, due_time="14:00").jobs
    assert (job.release, job.due) == (DAY - 360, None)


def test_dates_of_digits_that_are_in_doubt(folder):
    with pytest.raises(InputError, match=r"o.csv:2: .*needs a start"):
        folder.load("job,due,mill\nA,20260313,5\n")
    with pytest.raises(InputError, match=r"(?s)o.csv:2: .*date_order: dmy"):
        folder.load("job,due,mill\nA,03042026,5\n", **START)
    assert folder.asked("job,due,mill\nA,260313,5\n", **START) == ["due"]
    assert due_of(folder.load("job,due,mill\nA,20260313,5\n", time_unit="second", resolution=1)) == 20260313


def test_a_number_that_looks_like_a_date_is_stored_as_a_number(folder):
    scenario = folder.load("job,due,mill\nA,20260313,5\n", **START, jobs={"serial_dates": False})
    assert due_of(scenario) == due_of(quietly(as_document(scenario))) == 20260313
    assert "more than 5 years after the start" in said(scenario)


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Фреза", "cp1251"), ("Τόρνος", "cp1253"), ("Šťastný", "cp1250"), ("旋盤の歯車", "cp932"), ("Größe für", "cp850")],
)
def test_a_code_page_is_detected_and_shown_or_else_stated(folder, word, encoding):
    book = f"job,product,mill\nA,{word},5\n".encode(encoding)
    detected, stated = folder.load(book), folder.load(book, jobs={"encoding": encoding})
    assert detected.jobs[0].product == stated.jobs[0].product == word
    assert f"which gives '{word.split()[0]}'" in said(detected) and "jobs.encoding" not in said(stated)


@pytest.mark.parametrize(
    "words", ["Säge Fräsen Prüfen", "Gehäuse Träger", "Pièce Contrôle Découpe", "Válvula Tubería", "Fræsning Rør Stål"]
)
def test_western_accents_within_words_are_not_taken_for_chinese(folder, words):
    products = [*words.split(), "Base", "Plate"] * 3
    rows = [f"A{row},{product},2026-03-{10 + row},{7 * row + 3}\n" for row, product in enumerate(products)]
    book = "".join(["order,product,due,mill\n", *rows]).encode("cp1252")
    assert [job.product for job in folder.load(book, **START).jobs] == products


def test_a_book_with_only_a_header_is_pointed_out(folder):
    assert said(folder.load("job,mill\n")).endswith("o.csv:1: has no rows under its header")


def test_a_priority_is_mirrored_if_the_lowest_is_the_most_urgent(folder):
    scenario = folder.load("job,Priorität,mill\nA,1,1\nB,3,1\nC,,1\nD,0,1\n", jobs={"most_urgent": "Lowest"})
    assert [job.weight for job in scenario.jobs] == [3, 1, 1, 4]


class TestWorkbooks:
    @pytest.mark.parametrize("active", range(3))
    def test_of_equal_sheets_the_active_one_is_read(self, folder, active):
        sheets = {name: [["job", "mill"], [name, 5]] for name in "XYZ"}
        scenario = folder.load(workbook(active, **sheets))
        assert list(routes(scenario)) == ["XYZ"[active]] and f'sheet "{"XYZ"[active]}" is read' in said(scenario)
        assert "sheet" not in said(folder.load(workbook(active, **sheets), jobs={"sheet": "y"}))

    def test_a_merged_cell_holds_for_its_rows_but_not_for_its_columns(self, folder):
        book = workbook(Orders=[["Orders"], ["job", "due", "lathe", "mill"], ["A", 9, 5], ["B", None, None, 7], ["C"]])
        for cells in ("A1:D1", "B3:B5", "C3:D3", "D4:D5"):
            book.active.merge_cells(cells)
        scenario = folder.load(book, resolution=1)
        assert routes(scenario) == {"A": [("lathe", 5)], "B": [("mill", 7)], "C": [("mill", 7)]}
        assert [job.due for job in scenario.jobs] == [9] * 3

    def test_cells_are_read_as_they_are_shown(self, folder):
        rows = [[7, datetime(2026, 3, 2, 7), time(1, 30), timedelta(hours=30)]]
        book = workbook(Orders=[["job", "due", "lathe", "mill"], *rows])
        book.active["A2"].number_format = "0000"
        scenario = folder.load(book, **START)
        assert routes(scenario) == {"0007": [("lathe", 90), ("mill", 1800)]} and due_of(scenario) == 60

    @pytest.mark.parametrize(("cell", "cause"), [("#N/A", "#N/A"), ("#DIV/0!", "#DIV"), ("=1+1", "never calculated")])
    def test_a_cell_without_a_value_is_an_error_and_not_a_skipped_stage(self, folder, cell, cause):
        with pytest.raises(InputError, match=f'o.xlsx:2: column "mill": .*{cause}'):
            folder.load(workbook(Orders=[["job", "lathe", "mill"], ["A", 1, cell]]))

    def test_hidden_rows_are_read_and_said(self, folder):
        book = workbook(Orders=[["job", "mill"], ["A", 5], ["B", 6], ["C", 7]])
        book.active.row_dimensions[3].hidden = True
        scenario = folder.load(book)
        assert routes(scenario) == THREE and "o.xlsx:3: hidden or filtered rows are read too: 3" in said(scenario)

    def test_a_stray_cell_far_away_is_refused_before_it_costs_memory(self, folder):
        book = workbook(Orders=[["job", "mill"], ["A", 5]])
        book.active["XFD5000"] = 1
        with pytest.raises(InputError, match="reaches to XFD5000"):
            folder.load(book)
