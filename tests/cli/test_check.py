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
