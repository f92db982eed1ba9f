"""A column that could change the result is a question, and no other is."""

import pytest

from shopsim.inputs.scenario.document import fingerprint
from tests.tables import routes, said

ROUTINGS = "Item,Op,Work centre,Min per piece\np,10,lathe,2\nq,10,mill,3\n"


def with_column(heading, cells, book="Order,Item,Qty\nA,p,10\nB,q,10\n"):
    return "".join(f"{line},{cell}\n" for line, cell in zip(book.splitlines(), [heading, *cells], strict=True))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Temperature", [180, 220]),
        ("Pcs_to_build", [4, 4]),
        ("Total time", [3, 4]),
        ("Weight", [12.5, 3]),
        ("Priority", ["high", "low"]),
        ("Lot", [1, 2]),
        ("Lot size", [5, 5]),
        ("Start date", ["2026-03-03", "2026-03-04"]),
        ("Datum 2", ["03.03.2026", ""]),
        ("Stato", ["fatto", "da fare"]),
        ("Z1", ["closed", "x"]),
        ("Remark", ["on hold", "call first"]),
        ("Deleted", ["", "X"]),
        ("Z2", ["yes", "no"]),
        ("Plant", ["Ulm", "Kiel"]),
        ("Revision", ["A", "B"]),
        ("Finished", ["50%", "0%"]),
        ("Mass", ["12 kg", "3 kg"]),
        ("Due date", ["asap", "soon"]),
        ("Hold reason", ["", "Credit check"]),
        ("Order type", ["Production", "Quote"]),
        ("Released", [100, 20]),
        ("", [7, 9]),
    ],
)
def test_what_could_change_the_result_is_asked_about_until_it_is_set_aside(folder, heading, cells):
    book, name = with_column(heading, cells), heading or "column 4"
    book = book if heading else "".join(f"{line},Customer\n" for line in book.splitlines())
    assert folder.asked(book, ROUTINGS, start="2026-03-02") == [name]
    for way in ("ignore", "keep"):
        scenario = folder.load(book, ROUTINGS, jobs={way: [name]}, start="2026-03-02")
        assert routes(scenario) == {"A": [("lathe", 20)], "B": [("mill", 30)]}


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Customer", ["North", "South"]),
        ("Customer no.", [4711, 4712]),
        ("Description", ["Shaft 20 mm", "Gear"]),
        ("Colour", ["red", "blue"]),
        ("Notes", ["Done", "call first"]),
        ("ID", [17, 18]),
        ("Unit price", [9.5, 12]),
        ("Sales order", [9001, 9002]),
        ("ModifiedDate", ["2026-01-05", "2026-02-01"]),
        ("Line", [10, 10]),
        ("Plant", [1000, 1000]),
        ("Priority", [5, 5]),
        ("Scrap", [0, 0]),
        ("Anything", ["", ""]),
        ("Unit", ["pcs", "pcs"]),
        ("Lot", ["L-17", "L-18"]),
    ],
)
def test_what_cannot_change_it_needs_no_question(folder, heading, cells):
    plain = folder.load("Order,Item,Qty\nA,p,10\nB,q,10\n", ROUTINGS)
    scenario = folder.load(with_column(heading, cells), ROUTINGS)
    assert scenario == plain and fingerprint(scenario) == fingerprint(plain)


def test_words_that_are_passed_over_are_named(folder):
    assert 'columns not read: "Colour"' in said(folder.load(with_column("Colour", ["red", "blue"]), ROUTINGS))


@pytest.mark.parametrize("heading", ["L3", "Mil", "Polishing", "Schleifen", "Setup", "Extra (min)"])
def test_no_column_of_times_is_dropped_from_a_wide_book(folder, heading):
    book = f"job,L1,L2,{heading}\nA,1,2,4\n"
    assert folder.asked(book) == [heading]
    assert routes(folder.load(book, jobs={"ignore": [heading]})) == {"A": [("lathe", {"L1": 1, "L2": 2})]}


def test_of_two_columns_with_one_meaning_neither_is_chosen_unasked(folder):
    book = "Order,Item,Qty,Requested delivery date,Promised date\nA,p,1,2026-03-03,2026-03-05\n"
    assert folder.asked(book, ROUTINGS, start="2026-03-02") == ["Requested delivery date", "Promised date"]
    scenario = folder.load(book, ROUTINGS, start="2026-03-02", jobs={"keep": ["Requested delivery date"]}, resolution=1)
    assert scenario.jobs[0].due == 4 * 1440


def test_the_questions_of_both_tables_come_together(folder):
    routings = with_column("Efficiency", [80, 95], ROUTINGS)
    assert folder.asked(with_column("Lot size", [1, 1]), routings) == ["Lot size", "Efficiency"]


@pytest.mark.parametrize(
    ("heading", "cells"), [("Kind", ["Machine", "Labor"]), ("Valid to", ["31.12.9999", "31.12.2025"])]
)
def test_what_tells_the_rows_of_one_step_apart_is_a_question(folder, heading, cells):
    routings = with_column(
        heading, cells, "Item,Op,Work centre,Machine,Min per piece\np,10,lathe,L1,2\np,10,lathe,L2,1\n"
    )
    assert folder.asked("Order,Item,Qty\nA,p,10\n", routings) == [heading]


def test_a_version_is_no_question_where_each_product_has_only_one(folder):
    assert len(folder.load("Order,Item,Qty\nA,p,10\n", with_column("Version", [1, 2], ROUTINGS)).jobs) == 1


@pytest.mark.parametrize("heading", ["Hours", "Duration", "Time"])
def test_a_time_that_may_be_per_piece_is_a_question_only_beside_quantities(folder, heading):
    routings = f"Item,Op,Work centre,{heading}\np,10,lathe,2 min\n"
    assert folder.asked("Order,Item,Qty\nA,p,10\n", routings) == [heading]
    assert routes(folder.load("Order,Item\nA,p\n", routings)) == {"A": [("lathe", 2)]}


def test_a_table_in_our_words_means_them_as_we_do_whatever_their_case(folder):
    (first, _) = folder.load("JOB,Stage,Time,Per piece,Weight,Quantity,Lot\nA,mill,3,1,3,4,2\n").jobs
    assert (first.weight, first.quantity, first.route[0].times) == (3, 2, {"mill-1": 500})


def test_a_lot_size_that_only_some_orders_of_an_item_have_splits_them(folder):
    scenario = folder.load("Order,Item,Qty,Lot size\nA,p,10,5\nB,p,10,\n", ROUTINGS)
    assert list(routes(scenario)) == ["A/1", "A/2", "B"]
