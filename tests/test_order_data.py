"""The cases in cases/order-data, each with the value that was worked out for it."""

import pytest

import shopsim
from tests.shops import CASES

FOLDER = CASES / "order-data"


def run(case, policy="fifo", **overrides):
    changes = {path.replace("__", "."): value for path, value in overrides.items()}
    return shopsim.run(FOLDER / case / "shop.yaml", policy, link="direct", overrides=changes)


def said(result):
    return "\n".join(result.warnings)


def test_erp_export():
    result = run("erp-export")
    times = result.operations.sort_values("step").groupby("job").nominal.apply(list).to_dict()
    assert times == {"100231": [30 + 180, 20 + 90, 10 + 30], "100232": [45 + 80, 15 + 40]}
    assert result.kpis["makespan"] == 360 and result.warnings == []
    assert result.jobs[["quantity", "Customer"]].values.tolist() == [[120, "North"], [40, "South"]]
    assert result.jobs.due_at.str[:16].tolist() == ["2026-03-05 00:00", "2026-03-04 00:00"]


def test_a_third_grinder_is_like_the_second_and_every_job_is_ground():
    ground = run("buy-machine", stages__grinder__machines=3).operations.query("stage == 'grinder'")
    assert sorted(ground.job) == [f"J{number}" for number in range(1, 7)]
    assert set(zip(ground.machine, ground.nominal, strict=True)) == {("G1", 60), ("G2", 70), ("G3", 70)}


def test_a_grinder_that_no_job_may_use_is_pointed_out():
    assert "G3, which no job can use" in said(run("buy-machine", stages__grinder__machines=["G1", "G2", "G3"]))


def test_qty():
    result = run("qty")
    assert result.kpis["makespan"] == 2 and "no time depends on the quantity" in said(result)
    result = run("qty", products__gear={"name": "gear", "route": [{"stage": "saw", "per_piece": 2}]})
    assert result.kpis["makespan"] == 1000 and "quantity" not in said(result)


def test_yyyymmdd():
    assert run("yyyymmdd").jobs.due_at[0].startswith("2026-03-03 00:00")


def test_total_rows():
    result = run("total-rows")
    assert (result.kpis["jobs_completed"], result.kpis["makespan"]) == (3, 15)
    assert '4 ("Subtotal") and 6 ("Summe")' in said(result)


def test_xlsx_sheet():
    result = run("xlsx-sheet")
    assert result.jobs.job.tolist() == ["NEW"] and 'sheet "Week 10" is read, and not "Week 9"' in said(result)
    assert run("xlsx-sheet", jobs="mergeddue.xlsx").jobs.due.tolist() == [3, 3]
    done = run("xlsx-sheet", jobs="merged.xlsx").operations.sort_values(["job", "step"])
    assert list(zip(done.job, done.nominal, strict=True)) == [("A", 5), ("A", 6), ("B", 7), ("B", 8)]


def test_date_only_due():
    by_default, by_morning = run("date-only-due"), run("date-only-due", due_time="00:00")
    assert by_default.kpis["on_time_share"] == 1 and by_default.warnings == []
    assert by_morning.kpis["on_time_share"] == 0


@pytest.mark.parametrize(("most_urgent", "first"), [("highest", "ROUTINE"), ("lowest", "URGENT")])
def test_priority(most_urgent, first):
    result = run("priority", "atc", jobs__most_urgent=most_urgent)
    assert result.operations.job[0] == first


def test_product_case():
    result = run("product-case")
    assert result.jobs["product"].tolist() == ["Gear"] * 3 and result.kpis["makespan"] == 15


def test_setup_no_product():
    assert "stages.saw.setup never applies, as its jobs name no product" in said(run("setup-no-product"))


@pytest.mark.parametrize("name", ['"Final Q.C."', "'Final Q.C.'", "Final Q.C.", "Final Q.C", "3"])
def test_small_refusals(cli, name):
    path = FOLDER / "small-refusals" / "shop.yaml"
    assert cli("check", path, "--set", f"stages.{name}.machines=2", "--json").json["stages"][2]["machines"] == 2
    done = run("small-refusals").operations.sort_values(["job", "step"])
    assert list(zip(done.job, done.nominal, strict=True)) == [("A", 90), ("B", 20), ("B", 5)]
