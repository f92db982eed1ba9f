import json
from pathlib import Path

import pytest

import shopsim
from shopsim.inputs.scenario.examples import examples
from tests.shops import EVERY_POLICY, QUICK, ROOT, shop


def check(cli, document, *flags):
    Path("shop.json").write_text(json.dumps(document))
    return cli("check", "shop.json", *flags)


def stream(stages, between, *times):
    products = [{"name": f"p{number}", "times": own} for number, own in enumerate(times)]
    return shop(stages, products=products, arrivals={"count": 1008, "between": between})


def test_load_counts_machines_breakdowns_shifts_and_setups(cli):
    stages = {
        "plain": 3,
        "frail": {"breakdowns": {"between": 90, "repair": 10}, "setup": 2},
        "days": {"machines": 2, "calendar": {"shifts": [{"from": "06:00", "to": "18:00"}]}},
    }
    times = {"plain": {"dist": "uniform", "low": 10, "high": 44}, "frail": 4.5, "days": 12}
    result = check(cli, stream(stages, 10, times, times) | {"resolution": 0.5}, "--json").json
    assert [stage["load"] for stage in result["stages"]] == pytest.approx([0.9, 0.5, 1.2])
    assert result["stages"][1]["with_setups"] == pytest.approx((4.5 + 1) / 9)
    assert result["warnings"] == ["days is overloaded at 120%: its queue grows for as long as orders arrive"]


def test_eligibility_can_overload_a_stage_that_has_room_on_average(cli):
    code, out, err = check(cli, stream({"S": 2}, 10, {"S": {"by_machine": {"S-1": 22}}}, {"S": 2}))
    assert code == 0 and "110%" in out and "S is overloaded" in err


def test_an_order_book_is_measured_against_its_due_dates(cli):
    result = check(cli, shop({"S": 2}, {"A": {"S": 30, "due": 10}, "B": {"S": 10, "due": 40}}), "--json").json
    assert (result["stages"][0]["time_needed"], result["stages"][0]["load"]) == pytest.approx((20, 0.5))


def test_every_visit_to_a_stage_counts(cli):
    route = [{"stage": stage, "time": time} for stage, time in [("a", 3), ("b", 2), ("a", 5)]]
    document = stream({"a": 1, "b": 1}, 10) | {"products": [{"name": "p", "route": route}]}
    assert [stage["load"] for stage in check(cli, document, "--json").json["stages"]] == pytest.approx([0.8, 0.2])


def test_a_shared_machine_is_counted_once(cli):
    stages = {"a": {"machines": ["A", "X"]}, "c": 1, "b": {"machines": ["B", "X"]}}
    document = stream(stages, 10, {"a": 18, "b": 15, "c": 5})
    result = check(cli, document, "--json").json
    # 33 minutes of work every 10 on three machines; each stage alone would fit on its two.
    assert [stage["load"] for stage in result["stages"]] == pytest.approx([1.1, 0.5, 1.1])
    assert [stage["shares_with"] for stage in result["stages"]] == [["b"], [], ["a"]]
    assert [text.partition(":")[0] for text in result["warnings"]] == [
        "the work centre of a and b is overloaded at 110%"
    ]
    assert "a and b share machines" in check(cli, document).out


def test_a_shared_machine_is_set_up_after_the_products_of_its_other_stage(cli):
    stages = {"a": {"machines": ["X"], "setup": 4}, "b": {"machines": ["X"]}}
    first, _ = check(cli, stream(stages, 10, {"a": 6}, {"b": 2}), "--json").json["stages"]
    # Half the jobs are for stage a, and half of those follow the other product.
    assert (first["load"], first["with_setups"]) == pytest.approx((0.4, 0.4 + 4 / 4 / 10))


@pytest.mark.parametrize("example", examples())
def test_every_example_is_sound_and_runs(cli, example):
    assert cli("init", example).code == 0
    assert cli("check", f"{example}.yaml", "--json").json["warnings"] == []
    for policy in ("atc", QUICK):
        assert (
            cli("run", f"{example}.yaml", "--policy", policy, "--link", "direct", "--json").json["kpis"]["makespan"] > 0
        )


@pytest.mark.parametrize("policy", EVERY_POLICY)
@pytest.mark.parametrize(
    "name", ["identical-calm", "identical-noisy", "no-wait", "setups", "tight-buffers", "unrelated"]
)
def test_the_benchmark_shops_run(name, policy):
    result = shopsim.run(
        ROOT / "benchmarks" / "shops" / f"{name}.yaml", policy, link="direct", overrides={"arrivals.count": 15}
    )
    assert result.kpis["jobs_completed"] == 15
