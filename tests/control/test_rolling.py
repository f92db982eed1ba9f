from collections import Counter
from itertools import accumulate, permutations

import pytest

from shopsim import InputError, run
from shopsim.control.rolling.outlook import Outlook
from shopsim.control.spec import make_policy
from shopsim.domain import events as ev
from shopsim.planning import window_solver
from shopsim.planning.bounds import heads, latest_ends
from shopsim.planning.cp.model import Answer, Model
from shopsim.planning.cp.variables import Tuning
from tests.shops import DEMO, QUICK, checked_run, coupled_shop, journal_of, shop, spans, times_of

# Johnson's rule gives B, C, A and a makespan of 1 + 6 + 5 + 2 = 14; in the given order it is 19.
JOHNSON = shop({"S1": 1, "S2": 1}, {"A": {"S1": 5, "S2": 2}, "B": {"S1": 1, "S2": 6}, "C": {"S1": 4, "S2": 5}})


def test_it_finds_johnsons_order():
    result = run(JOHNSON, "rolling", link="direct")
    assert result.kpis["makespan"] == 14
    solver = {"replans": 1, "cp_solves": 1, "fallbacks": 0, "cp_improved": 0, "cp_proved": 1, "plan_followed": 1}
    assert result.summary["solver"] == solver


def test_cp_sat_improves_on_a_search_that_has_no_moves():
    jobs = {
        job: {"S": time, "due": due, "weight": weight}
        for job, time, due, weight in zip("ABCDE", (2, 8, 2, 3, 8), (22, 21, 14, 19, 20), (2, 4, 1, 3, 2), strict=True)
    }
    costs = [
        sum(
            jobs[job]["weight"] * max(0, end - jobs[job]["due"])
            for job, end in zip(order, accumulate(jobs[j]["S"] for j in order), strict=True)
        )
        for order in permutations(jobs)
    ]
    without, with_cp = (run(shop({"S": 1}, jobs), f"rolling:moves=0,budget={b}", link="direct") for b in (0, 1))
    assert min(costs) / 5 == with_cp.kpis["mean_weighted_tardiness"] < without.kpis["mean_weighted_tardiness"]
    assert [own.summary["solver"]["cp_improved"] for own in (without, with_cp)] == [0, 1]


@pytest.mark.parametrize(("objective", "first"), [("flow-time", "short"), ("weighted-tardiness", "urgent")])
def test_the_objective_decides_who_goes_first(objective, first):
    document = shop({"S": 1}, {"urgent": {"S": 9, "due": 9}, "short": {"S": 1, "due": 50}})
    assert spans(journal_of(document, f"rolling:objective={objective}"))[first, "S"][0] == 0


@pytest.mark.parametrize(("freeze", "dispatched"), [(0, [0, 10, 20, 30]), (15, [0, 0, 5, 15]), ("inf", [0] * 4)])
def test_only_the_frozen_part_is_dispatched(freeze, dispatched):
    document = shop({"S": 1}, {job: {"S": 10} for job in "ABCD"})
    assert times_of(journal_of(document, f"rolling:freeze={freeze}"), ev.DISPATCHED) == dispatched


def test_a_periodic_trigger_leaves_an_arrival_for_the_next_beat():
    document = shop({"S": 1}, products=[{"name": "p", "times": {"S": 1}}], arrivals={"count": 2, "between": 7})
    assert times_of(journal_of(document, "rolling:trigger=periodic,period=5"), ev.STARTED) == [10, 15]
    assert times_of(journal_of(document, "rolling:trigger=both,period=5"), ev.STARTED) == [7, 14]


def test_a_job_beyond_the_window_is_not_planned_for():
    document = shop({"S": 1}, {"long": {"S": 20, "due": 100}, "vip": {"S": 5, "release": 2, "due": 7}})
    assert spans(journal_of(document, "rolling:window=1"))["vip", "S"] == (20, 25)
    assert spans(journal_of(document, "rolling:window=2"))["vip", "S"] == (2, 7)


def test_frozen_work_on_a_failed_machine_is_recalled_and_replanned():
    jobs = {job: {"S": {"by_machine": {"S-1": 10, "S-2": 35}}} for job in "ABC"}
    document = shop({"S": 2}, jobs, events=[{"at": 5, "machine": "S-1", "down_for": 1000}])
    journal = journal_of(document, "rolling:freeze=100")
    assert times_of(journal, ev.RECALLED, machine="S-1") == [5, 5]
    assert times_of(journal, ev.STARTED, machine="S-2") == [5, 40]
    assert times_of(journal, ev.FINISHED, machine="S-1") == [1010]


def test_no_job_stays_outside_a_small_window_under_a_stream_of_urgent_ones():
    stream = {"products": [{"name": "p", "times": {"S": 2}}], "arrivals": {"count": 80, "between": 1, "due_factor": 0}}
    policy = make_policy(QUICK + ",jobs=4,trigger=events")
    journal_of(shop({"S": 1}, {"meek": {"S": 50, "release": 20, "due": 9999, "weight": 0.1}}, **stream), policy)
    windows = {plan.time: {operation.job for operation in plan.tentative} for plan in policy.effort_spent.snapshots}
    assert max(map(len, windows.values())) <= 4
    assert any("meek" in jobs for time, jobs in windows.items() if 20 <= time < 60)


@pytest.mark.parametrize("fault", ["no answer", "worse"])
def test_a_failed_solve_falls_back_to_the_search_and_is_counted(monkeypatch, fault):
    class Faulty(Model):
        def solve(self, found, **parameters):
            answer = super().solve(found, **parameters)
            if fault == "no answer":
                return Answer(None, None, 0, True)
            answer.timing["rank"] *= -1  # reverses every machine's order
            return answer._replace(cost=answer.cost - 1)

    monkeypatch.setattr(window_solver, "Model", Faulty)
    result = run(JOHNSON, "rolling", link="direct")
    assert result.kpis["makespan"] == 14
    assert result.summary["solver"]["fallbacks"] == 1


def test_it_beats_first_come_first_served_on_the_demo():
    fifo, rolling = (run(DEMO, policy, link="direct").kpis["mean_weighted_tardiness"] for policy in ("fifo", QUICK))
    assert rolling < fifo


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("roling", 'did you mean "rolling"'),
        ("rolling:freez=3", 'did you mean "freeze"'),
        ("rolling:freeze=-1", 'freeze cannot be "-1"'),
        ("rolling:freeze=nan", 'freeze cannot be "nan"'),
        ("rolling:trigger=often", "'events'"),
        ("rolling:freeze", "key=value"),
        ("atc:k=1,k=2", "twice"),
    ],
)
def test_a_wrong_spec_is_explained(spec, message):
    with pytest.raises(InputError, match=message):
        make_policy(spec)


def test_a_plan_takes_effect_after_its_latency():
    document = shop({"S": 1}, {job: {"S": 10} for job in "ABC"})
    assert times_of(journal_of(document, "rolling:latency=3,freeze=100"), ev.STARTED) == [3, 13, 23]


def test_the_deviation_trigger_replans_only_beyond_its_tolerance():
    document = shop({"S": {"noise": {"cv": 0.1}}}, {f"J{i}": {"S": 100 + i, "due": 200} for i in range(10)})
    specs = ("events", "deviation,tolerance=12", "deviation,tolerance=500")
    every, some, one = (
        run(document, f"{QUICK},trigger={spec}", link="direct").summary["solver"]["replans"] for spec in specs
    )
    assert every > some > one == 1


def test_a_stability_cost_keeps_plans_still():
    specs = (f"{QUICK},futures=0,stability={cost}" for cost in (0, 2))
    loose, firm = (run(DEMO, spec, link="direct").summary["planning"] for spec in specs)
    assert firm["start_shift"] < loose["start_shift"] and firm["machine_changes"] < loose["machine_changes"] / 2


def test_freezing_the_order_alone_leaves_the_machine_open():
    document = shop(
        {"S": {"machines": 2, "noise": {"cv": 0.8}}}, {f"J{i}": {"S": 10 + i} for i in range(12)}, objective="flow-time"
    )
    late, early = (journal_of(document, f"rolling:freeze=inf,bind={bind}") for bind in ("order", "machine"))
    assert times_of(early, ev.DISPATCHED) == [0] * 12
    assert times_of(late, ev.DISPATCHED) == times_of(late, ev.STARTED)
    assert set(times_of(late, ev.STARTED)) <= {0, *times_of(late, ev.FINISHED)}


def test_right_shift_keeps_its_plan_where_replan_all_changes_it():
    jobs = {job: {"S": {"by_machine": {"S-1": 10, "S-2": 35}}} for job in "ABC"}
    document = shop({"S": 2}, jobs, events=[{"at": 5, "machine": "S-1", "down_for": 1000}])
    assert times_of(journal_of(document, "right-shift"), ev.FINISHED) == [1010, 1020, 1030]
    assert times_of(journal_of(document, "replan-all"), ev.FINISHED) == [40, 75, 1010]


@pytest.mark.parametrize("seed", range(24))
def test_with_crews_and_batches_the_model_accepts_every_plan_as_its_hint(seed, monkeypatch):
    improve, costs = window_solver._improve, []

    def checking(search, plan, budget):
        problem, loose = search.problem, window_solver._earliest(search.problem, plan, budget.operations)
        model = Model(problem, Tuning(plan.timing, heads(problem), latest_ends(problem, plan), loose=loose))
        costs.append((model.solve(None, num_workers=1, fix_variables_to_their_hinted_value=True).cost, plan.cost))
        return improve(search, plan, budget)

    monkeypatch.setattr(window_solver, "_improve", checking)
    checked_run(coupled_shop(seed) | {"flow": "standard"}, QUICK + ",freeze=8" * (seed % 2), seed)
    assert costs and [found for found, _ in costs] == [planned for _, planned in costs]


@pytest.mark.parametrize("seed", range(20))
def test_without_chance_a_frozen_plan_with_crews_and_batches_is_kept_to_the_tick(seed):
    document = coupled_shop(seed, disturbed=False) | {"flow": "standard"}
    for stage in document["stages"]:
        stage.pop("buffer", None)
    result = checked_run(document, QUICK.replace("rolling", "right-shift"))
    first = result._effort.snapshots[0]
    done = result.operations[["job", "stage", "machine", "start", "end"]].values.tolist()
    assert sorted(map(list, [*first.frozen, *first.tentative])) == sorted(done)


def test_ipmmpo_finds_johnsons_order_and_dispatches_it_as_planned():
    result = run(JOHNSON, "ipmmpo", link="direct")
    solver = result.summary["solver"]
    assert (result.kpis["makespan"], solver["cp_proved"], solver["plan_followed"]) == (14, 1, 1)


def test_ipmmpo_freezes_half_a_mean_operation():
    document = shop({"S": 1}, {job: {"S": 10} for job in "ABCD"})
    assert times_of(journal_of(document, "ipmmpo"), ev.DISPATCHED) == [0, 5, 15, 25]


@pytest.mark.parametrize(
    ("due", "orders_come", "first"), [(55, False, "short"), (55, True, "long"), (75, True, "short")]
)
def test_ipmmpo_leaves_room_for_orders_that_it_cannot_know_of(due, orders_come, first):
    """Behind the short job, the long one ends at 50. With two jobs to a machine, it is to be 0.3 x 2 x 40 early."""
    stream = {"products": [{"name": "p", "times": {"S": 2}}], "arrivals": {"count": 1, "between": 500}}
    jobs = {"long": {"S": 40, "due": due}, "short": {"S": 10, "due": 999}}
    journal = journal_of(shop({"S": 1}, jobs, **stream if orders_come else {}), "ipmmpo")
    assert times_of(journal, ev.STARTED, job=first) == [0]


def test_a_no_wait_route_needs_no_such_room():
    stream = {"products": [{"name": "p", "times": {"S": 2}}], "arrivals": {"count": 1, "between": 500}}
    jobs = {"long": {"S": 40, "due": 55}, "short": {"S": 10, "due": 999}}
    journal = journal_of(shop({"S": 1}, jobs, flow="no-wait", **stream), "ipmmpo")
    assert times_of(journal, ev.STARTED, job="short") == [0]


def test_without_a_search_a_no_wait_hint_is_made_by_insertion():
    """No classic ordering ends before 20. The best of all 24 is D, A, B, C, with 2 + 4 + 7 + 4 + 1."""
    times = {"A": (4, 6), "B": (7, 3), "C": (4, 1), "D": (2, 3)}
    jobs = {job: {"S1": first, "S2": second} for job, (first, second) in times.items()}
    document = shop({"S1": 1, "S2": 1}, jobs, flow="no-wait", objective="makespan")
    assert checked_run(document, "ipmmpo:budget=0").kpis["makespan"] == 18


@pytest.mark.parametrize(
    ("policy", "stages", "budget"),
    [("ipmmpo", 1, 0.008), ("ipmmpo", 3, 0.024), ("ipmmpo", 6, 0.032), ("ipmmpo:budget=0.008", 6, 0.008)],
)
def test_ipmmpo_gives_rare_windows_more_time(policy, stages, budget, monkeypatch):
    """Each order is alone in the shop, and gets one window for its whole route."""
    improve, budgets = window_solver._improve, []
    monkeypatch.setattr(window_solver, "_improve", lambda *given: budgets.append(given[-1].time) or improve(*given))
    route = {f"S{number}": 1 for number in range(stages)}
    stream = {"products": [{"name": "p", "times": route}], "arrivals": {"count": 3, "between": 30}}
    journal_of(shop(route, **stream), policy)
    assert budgets == pytest.approx([0.008, budget, budget])


@pytest.mark.parametrize(("pays", "fewest", "most"), [(False, 2, 6), (True, 15, 60)])
def test_cp_sat_keeps_to_its_share_unless_it_pays(pays, fewest, most, monkeypatch):
    """A solve in vain waits here for the work of 10 to 20 of the 60 dispatches."""
    improve = window_solver._improve

    def costly(*given):
        outcome = improve(*given)
        return outcome._replace(cp=outcome.cp._replace(work=2800, improved=pays))

    monkeypatch.setattr(window_solver, "_improve", costly)
    stream = {"products": [{"name": "p", "times": {"S": 10}}], "arrivals": {"count": 60, "between": 30}}
    solver = run(shop({"S": 1}, **stream), "rolling:effort=0.01", link="direct").summary["solver"]
    assert fewest <= solver["cp_solves"] == solver["replans"] <= most


@pytest.mark.parametrize(("machines", "planned"), [(2, 20), (15, 30)])
def test_a_window_has_at_least_two_jobs_per_machine(machines, planned):
    policy = make_policy(QUICK + ",futures=0")
    journal_of(
        shop({"S": {"machines": machines, "noise": {"cv": 0.1}}}, {f"J{n}": {"S": 9} for n in range(35)}), policy
    )
    first = policy.effort_spent.snapshots[0]
    assert len(first.frozen) + len(first.tentative) == planned


def test_more_effort_samples_more_futures_and_gives_cp_sat_more_time(monkeypatch):
    roll_out, solve, spent = Outlook.roll_out, Model.solve, Counter()

    def counting(outlook, candidates, futures, unseen):
        spent[effort, "futures"] += futures * len(candidates)
        return roll_out(outlook, candidates, futures, unseen)

    def timing(model, found, **parameters):
        spent[effort, "budget"] = parameters["max_deterministic_time"]
        return solve(model, found, **parameters)

    monkeypatch.setattr(Outlook, "roll_out", counting)
    monkeypatch.setattr(Model, "solve", timing)
    for effort in (0.1, 1.6):
        run(DEMO, f"rolling:effort={effort},freeze=20", link="direct", overrides={"arrivals.count": 15})
    assert spent[1.6, "futures"] > 2 * spent[0.1, "futures"] > 0
    assert spent[1.6, "budget"] == pytest.approx(4 * spent[0.1, "budget"])
