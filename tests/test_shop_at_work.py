"""Runs and schedules that start from a shop at work, and orders in lots. All times are worked out on paper."""

import json

import pytest

from shopsim import Dispatch, InputError, RunError, compare, replay, run, solve
from shopsim.gym import ShopEnv
from shopsim.testing import serve_plant
from tests.shops import QUICK, Script, routed, shop

LATHES = {"lathe": {"machines": ["L1", "L2"]}, "mill": 1}
ROUTE = [("lathe", 10), ("mill", 20), ("lathe", 5)]


def done(result):
    table = result.operations.sort_values(["job", "step"])
    return list(zip(table.job, table.step, table.start, table.end, strict=True))


@pytest.fixture(params=["fifo", QUICK, "solve"])
def plan(request):
    if request.param == "solve":
        return lambda document: solve(document, time_limit=5, workers=1)
    return lambda document: run(document, request.param, link="direct")


def test_work_goes_on_from_where_it_is(plan):
    jobs = {
        "A": [*ROUTE, {"progress": {"step": 2, "machine": "mill-1", "left": 7}}],
        "B": [*ROUTE, {"progress": {"step": 2}}],
        "C": [*ROUTE, {"progress": "done"}],
    }
    result = plan(routed(LATHES, jobs, objective="flow-time"))
    assert done(result) == [("A", 2, 0, 7), ("A", 3, 7, 12), ("B", 2, 7, 27), ("B", 3, 27, 32)]


def test_running_work_goes_first_however_urgent_the_rest_is(plan):
    jobs = {"rush": [("S", 1), {"due": 1, "weight": 99}], "A": [("S", 9), {"progress": {"machine": "S-1"}}]}
    assert done(plan(routed({"S": 1}, jobs))) == [("A", 1, 0, 9), ("rush", 1, 9, 10)]


@pytest.mark.parametrize("stop", [{"down_until": 30}, {"calendar": {"maintenance": [{"at": 0, "for": 30}]}}])
def test_running_work_holds_a_machine_that_is_down_or_closed(plan, stop):
    jobs = {"rush": [("S", 1), {"due": 1}], "A": [("S", 9), {"progress": {"machine": "M", "left": 4}}]}
    assert done(plan(routed({"S": {"machines": [{"name": "M", **stop}]}}, jobs))) == [
        ("A", 1, 30, 34),
        ("rush", 1, 34, 35),
    ]


@pytest.mark.parametrize(("until", "span"), [("2026-03-02 06:10", (10, 15)), ("20260304", (0, 500))])
@pytest.mark.parametrize("plan", [QUICK, QUICK + ",futures=4", "solve"], indirect=True)
def test_a_plan_knows_the_end_of_a_downtime_from_the_start(plan, until, span):
    stages = {"S": {"machines": [{"name": "fast", "down_until": until}, "slow"]}}
    document = shop(stages, {"A": {"S": {"by_machine": {"fast": 5, "slow": 500}}}}, start="2026-03-02 06:00")
    assert done(plan(document)) == [("A", 1, *span)]


@pytest.mark.parametrize(("mounted", "start"), [(None, 0), ("p", 0), ("q", 8)])
def test_a_machine_is_set_up_for_a_product(plan, mounted, start):
    stages = {"S": {"machines": [{"name": "M", "set_up_for": mounted}], "setup": {"q": {"p": 8}}}}
    products = [{"name": name, "times": {"S": 5}} for name in "pq"]
    document = shop(stages, products=products) | {"jobs": [{"id": "A", "product": "p"}]}
    assert done(plan(document)) == [("A", 1, start, start + 5)]


def test_running_work_needs_no_setup_but_the_next_product_does(plan):
    jobs = {
        "A": [("S", 9), {"product": "p", "progress": {"machine": "S-1", "left": 2}}],
        "B": [("S", 1), {"product": "q"}],
    }
    assert done(plan(routed({"S": {"setup": 6}}, jobs))) == [("A", 1, 0, 2), ("B", 1, 8, 9)]


@pytest.mark.parametrize("calendar", [{}, {"holidays": ["2026-03-07"]}])
def test_an_extra_shift_opens_one_date_and_keeps_its_breaks(plan, calendar):
    hours = {
        "shifts": [{"days": "Mo-Fr", "from": "06:00", "to": "14:00"}],
        "breaks": [{"from": "09:00", "to": "09:30"}],
        "extra_shifts": [{"date": "7.3.2026", "from": "08:00", "to": "12:00"}],
    }
    document = shop({"S": 1}, {"A": {"S": 60 + 210 + 10}}, start="2026-03-06 13:00", calendar=hours | calendar)
    assert plan(document).operations.end_at[0].startswith("2026-03-09 06:10")


def test_a_step_keeps_its_position_in_commands():
    document = routed(LATHES, {"A": [*ROUTE, {"progress": {"step": 3}}]})
    assert done(run(document, Script({0: [Dispatch("A", "lathe", "L2", step=3)]}), link="direct")) == [("A", 3, 0, 5)]
    with pytest.raises(RunError, match="already begun"):
        run(document, Script({0: [Dispatch("A", "lathe", "L2", step=1)]}), link="direct")


def test_in_a_no_wait_shop_running_jobs_have_their_routes_and_the_foremost_goes_first():
    line = [("a", 4), ("b", 4), ("c", 4)]
    jobs = {
        "behind": [*line, {"progress": {"machine": "a-1", "left": 1}}],
        "ahead": [*line, {"progress": {"step": 2, "machine": "b-1", "left": 3}}],
    }
    document = routed({"a": 1, "b": 1, "c": 1}, jobs, flow="no-wait")
    assert run(document, "fifo", link="direct").jobs.completion.tolist() == [11, 7]
    with pytest.raises(InputError, match="solve cannot plan around that"):
        solve(document)
    document["jobs"][1]["route"][2]["stage"] = "a"
    with pytest.raises(InputError, match="each needs a machine that another is on"):
        run(document, "fifo", link="direct")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"progress": {"step": 4}}, "is at step 4, but its route ends with step 3"),
        ({"progress": {"machine": "mill-1"}}, "cannot do its step 1 at lathe; that takes L1 or L2"),
        ({"progress": {"machine": "L1"}, "release": 5}, "is released only later"),
        ({"progress": {"step": 2}, "shuffle": True}, "random order"),
        ({"progress": "half"}, 'progress cannot be "half"'),
        ({"lot": 5}, "needs a quantity"),
        ({"lot": 1, "quantity": 10**7}, "above the limit"),
    ],
)
def test_what_cannot_be_is_refused(terms, message):
    with pytest.raises(InputError, match=message):
        run(routed(LATHES, {"A": [*ROUTE, terms]}), "fifo", link="direct")


def in_lots(**settings):
    """A takes 210, 210 and 110 on the saw, and then 20, 20 and 10 in packing: it is complete at 540. B follows."""
    route = [{"stage": "saw", "time": 10, "per_piece": 1}, {"stage": "pack", "per_piece": 0.1}]
    jobs = [
        {
            "id": "A",
            "product": "p",
            "quantity": 500,
            "lot": 200,
            "due": 300,
            "weight": 2,
            "keep": {"Customer": "North"},
        },
        {"id": "B", "product": "p", "quantity": 50, "lot": 50, "due": 900},
    ]
    return shop({"saw": 1, "pack": 1}, products=[{"name": "p", "route": route}], **settings) | {"jobs": jobs}


def test_an_order_is_complete_with_its_last_lot_and_counts_once():
    result = run(in_lots(), "fifo", link="direct")
    sawn = result.operations.query("stage == 'saw'")
    assert sawn[["job", "order", "quantity", "nominal"]].values.tolist() == [
        ["A/1", "A", 200, 210],
        ["A/2", "A", 200, 210],
        ["A/3", "A", 100, 110],
        ["B", "B", 50, 60],
    ]
    assert result.jobs[["job", "completion", "quantity", "lots"]].values.tolist() == [
        ["A", 540, 500, 3],
        ["B", 595, 50, 1],
    ]
    expected = {"jobs_completed": 2, "mean_flow_time": 567.5, "mean_weighted_tardiness": 240, "on_time_share": 0.5}
    assert {name: result.kpis[name] for name in expected} == expected
    assert result.kpis["mean_wip"] == pytest.approx((540 + 595) / 595)


def test_events_reach_every_lot():
    cancelled = run(in_lots(events=[{"at": 300, "cancel": "A"}]), "fifo", link="direct")
    assert cancelled.jobs.status.tolist() == ["cancelled", "completed"] and cancelled.kpis["makespan"] == 365
    amended = run(in_lots(events=[{"at": 300, "job": "A", "due": 500}]), "fifo", link="direct")
    assert amended.kpis["mean_weighted_tardiness"] == 2 * 40 / 2


@pytest.mark.parametrize(
    ("objective", "best"), [("weighted-tardiness", 480), ("flow-time", 65 + 600), ("makespan", 595)]
)
def test_solve_counts_orders(objective, best):
    solution = solve(in_lots(objective=objective), time_limit=5, workers=1)
    ends = solution.operations.groupby("order").end.max()
    achieved = {"weighted-tardiness": 2 * (ends.A - 300), "flow-time": ends.sum(), "makespan": ends.max()}[objective]
    assert solution.lower_bound <= best <= solution.objective == achieved <= best + 20
    assert solution.status == "feasible" or solution.objective == best


def test_the_rewards_of_an_episode_count_orders():
    env, total, over = ShopEnv(in_lots()), 0, False
    env.reset(seed=0)
    while not over:
        _, reward, over, _, info = env.step(0)
        total += reward
    assert total == -480 == -2 * info["kpis"]["mean_weighted_tardiness"]


def test_a_study_lists_orders_with_their_kept_columns():
    orders = compare(in_lots(), "fifo", replications=2, workers=1).orders
    assert orders[["job", "completion_p50", "Customer"]].values.tolist() == [["A", 540, "North"], ["B", 595, ""]]


def test_random_orders_have_quantities():
    document = in_lots(arrivals={"count": 20, "between": 500, "quantity": {"dist": "uniform", "low": 1, "high": 99}})
    sawn = run(document | {"jobs": []}, QUICK + ",futures=2", link="direct").operations.query("stage == 'saw'")
    assert (sawn.nominal == 10 + sawn.quantity).all() and sawn.quantity.nunique() > 10


def test_both_links_and_a_replay_agree(tmp_path):
    document = in_lots()
    document["jobs"][0]["progress"] = {"machine": "saw-1", "left": 3}
    document["jobs"][1]["progress"] = {"step": 2}
    document["stages"][0]["machines"] = [{"name": "saw-1", "down_until": 4}]
    direct, remote = (run(document, QUICK, link=link) for link in ("direct", "opcua"))
    remote.save(tmp_path)
    assert direct.trace_hash == remote.trace_hash == replay(tmp_path).trace_hash
    assert direct.jobs.completion.tolist()[1] == 5 and direct.operations.query("job == 'A/1'").end.tolist() == [7, 27]


def test_a_served_plant_takes_an_order_in_lots_and_replays_it(tmp_path):
    with serve_plant(in_lots(), speed=1e6, paused=True, policy="fifo") as plant:
        plant.add_order({"id": "C", "product": "p", "quantity": 3, "lot": 2})
        for taken in ("A", "C", "C/2"):
            with pytest.raises(InputError, match="is taken"):
                plant.add_order({"id": taken, "product": "p"})
        plant.resume()
        assert plant.wait(60)
        (result := plant.result()).save(tmp_path)
    assert replay(tmp_path).trace_hash == result.trace_hash and result.jobs.lots.tolist() == [3, 1, 2]
    assert json.loads((tmp_path / "summary.json").read_text())["kpis"]["jobs_completed"] == 3
