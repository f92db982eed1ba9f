import json
from pathlib import Path

import pytest

import shopsim
from shopsim.inputs.scenario.examples import examples
from tests.shops import CASES, EVERY_POLICY, QUICK, ROOT, closed, shop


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


def test_work_for_a_machine_that_is_down_throughout_has_no_load_but_a_warning(cli):
    stages = {"S": {"machines": ["A", {"name": "B", "down_until": 99_999}]}}
    result = check(cli, stream(stages, 10, {"S": {"by_machine": {"B": 1}}}, {"S": 2}), "--json").json
    assert (result["stages"][0]["time_needed"], result["stages"][0]["load"]) == (None, None)
    assert result["warnings"] == ["S has work for a machine that has no working time while the orders arrive"]


def pinch(load):
    return [load[key] for key in ("until", "work_due", "capacity", "load")]


def test_an_order_book_is_measured_against_its_due_dates(cli):
    (stage,) = check(cli, shop({"S": 2}, {"A": {"S": 15, "due": 10}, "B": {"S": 25, "due": 40}}), "--json").json[
        "stages"
    ]
    assert (stage["time_needed"], pinch(stage)) == (20, [10, 15, 20, 0.75])


WEEKDAYS = {"start": "2026-03-02 06:00", "calendar": {"shifts": [{"days": "mon-fri", "from": "06:00", "to": "14:00"}]}}


@pytest.mark.parametrize(
    ("machines", "hours", "shown", "needed"),
    [
        (1, [4], "4 h Mon 2 Mar 10:00", 4),
        (1, [8], "8 h Mon 2 Mar 14:00", 8),
        (1, [30, 12], "42 h Mon 9 Mar 08:00", 7 * 24 + 2),
        (2, [6, 6, 6], "18 h Tue 3 Mar 07:00", 25),
        (2, [10], "10 h Tue 3 Mar 08:00", 5),  # one operation cannot be shared
        (["A", {"name": "B", "down_until": "2026-03-03 06:00"}], [3] * 4, "12 h Tue 3 Mar 08:00", 26),
    ],
)
def test_a_book_shows_its_work_and_when_the_shifts_let_it_end(cli, machines, hours, shown, needed):
    jobs = {f"J{number}": {"mill": 60 * time} for number, time in enumerate(hours)}
    document = shop({"mill": {"machines": machines}}, jobs, **WEEKDAYS)
    assert shown in " ".join(check(cli, document).out.split())
    (stage,) = check(cli, document, "--json").json["stages"]
    assert (stage["work"], stage["time_needed"]) == (60 * sum(hours), 60 * needed)


def test_the_bottleneck_of_a_book_is_the_stage_that_ends_last(cli):
    """Over a week the mill is open for a quarter of the time, but its shift lasts longer than all the work."""
    stages = {"mill": {"calendar": WEEKDAYS["calendar"]}, "oven": 1}
    document = shop(stages, {"A": {"mill": 240, "oven": 300}}, start=WEEKDAYS["start"])
    assert check(cli, document, "--json").json["bottleneck"] == "oven"


def test_a_distant_due_date_does_not_hide_an_overload(cli):
    path = CASES / "answers" / "load-window" / "shop.yaml"
    assert pinch(cli("check", path, "--json").json["stages"][0]) == [480, 1200, 480, 2.5]
    assert "Mon 2 Mar 14:00 20 h 8 h 250%" in " ".join(cli("check", path).out.split())


def test_work_without_a_due_date_raises_no_alarm(cli):
    result = cli("check", CASES / "answers" / "load-false-alarm" / "shop.yaml", "--json").json
    assert pinch(result["stages"][0]) == [60, 30, 60, 0.5] and result["warnings"] == []


def test_the_load_is_that_of_the_machine_to_which_the_work_is_tied(cli):
    path = CASES / "answers" / "bottleneck-eligibility" / "shop.yaml"
    press, pack = cli("check", path, "--json").json["stages"]
    assert (pinch(press), pinch(pack)[:3]) == (pytest.approx([300, 480, 300, 1.6]), [300, 245, 300])
    assert "The load of press is that of BIG" in cli("check", path).out


def test_capacity_until_a_date_leaves_out_closed_hours_and_breakdowns(cli):
    """By 100 the machine is open for 60, and up for 54 of those. What was due at the start counts too."""
    stage = {"calendar": closed(20, 40), "breakdowns": {"between": 90, "repair": 10}, "crew": "people"}
    jobs = {"A": {"S": 7, "due": 0}, "B": {"S": 20, "due": 100}, "C": {"S": 10, "due": 1000}}
    result = check(cli, shop({"S": stage}, jobs, crews=[{"name": "people", "size": 2}]), "--json").json
    assert (pinch(result["stages"][0]), pinch(result["crews"][0])) == ([100, 27, 54, 0.5], [100, 27, 200, 0.135])


def test_the_largest_excess_counts_and_not_the_largest_ratio(cli):
    document = shop({"S": 1}, {"A": {"S": 5, "due": 1}, "B": {"S": 145, "due": 100}})
    assert pinch(check(cli, document, "--json").json["stages"][0]) == [100, 150, 100, 1.5]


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
    is_served = example == "mes-bench"  # it has no jobs until an MES orders some
    code, out, _ = cli("init", example)
    assert code == 0 and f"Next: shopsim {'serve' if is_served else 'run'}" in out
    assert cli("check", f"{example}.yaml", "--json").json["warnings"] == []
    for policy in () if is_served else ("atc", QUICK):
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
