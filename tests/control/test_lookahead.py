"""Roll-outs from the middle of a run against the SimPy plant, and what the policy makes of them."""

import random

import numpy as np
import pytest

from shopsim import load_scenario, run
from shopsim.control.commitments import frozen_work
from shopsim.control.policy import control
from shopsim.control.rolling.fitting import RuleFit
from shopsim.control.rolling.forecast import Forecast
from shopsim.control.rolling.judge import Judge
from shopsim.control.rolling.outlook import Candidate
from shopsim.control.rules.classic import Atcs
from shopsim.domain import events as ev
from shopsim.domain.job import Job, Operation
from shopsim.planning.build import ProblemBuilder, with_more_jobs
from shopsim.planning.situation import Begun, Situation
from shopsim.planning.twin.priority import RuleWeights
from shopsim.planning.twin.rollout import roll_out
from shopsim.plant.lockstep import LockStep
from shopsim.plant.plant import Plant
from tests.shops import DEMO, ROOT, coupled, routed, shop, static_problem

JOB_SHOP = ROOT / "benchmarks" / "shops" / "job-shop-flow.yaml"


def forecast_and_truth(document, seed, futures, after=0):
    """Total weighted tardiness still to come at some moment: by roll-outs, and by the plant under the same rule."""
    plant, rule, predicted = Plant(load_scenario(document), seed), Atcs(working_time=True), []

    class Watcher:
        def decide(self, view):
            if not predicted and view.now >= after:
                forecast = Forecast(ProblemBuilder(view.shop), "weighted-tardiness", 1, seed)
                outlook = forecast.outlook(view, list(view.jobs.values()), frozen_work(view))
                outlook._costs = outlook._costs._replace(finish=0.0, margin=0.0)
                as_atcs = RuleWeights(rule.k, rule.lead, rule.k2, rule.wait)
                costs = outlook.roll_out([Candidate((), as_atcs)], futures, unseen=0)
                predicted.extend([costs[:, 0], {name: job.own for name, job in view.jobs.items()}])
            return rule.decide(view)

    control(LockStep(plant), Watcher())
    costs, jobs = predicted
    ends = {e.job: e.time for e in plant.journal if e.kind == ev.JOB_COMPLETED}
    return costs, sum(job.weight * max(0, ends[name] - job.due) for name, job in jobs.items())


def book(seed, **settings):
    r = random.Random(seed)
    stages = {}
    for k in range(3):
        own = r.choice([{"machines": r.randint(1, 3)}, {"setup": r.randint(50, 900)}])
        own |= {"buffer": r.randint(0, 2)} if r.random() < 0.4 else {}
        own |= {"calendar": {"maintenance": [{"at": 3001, "for": 777, "every": 5003}]}} if r.random() < 0.3 else {}
        stages[f"S{k}"] = own | settings
        stages[f"S{k}"] |= {"transport": r.randint(50, 400)} if r.random() < 0.3 else {}

    def job():
        visited = r.choices(list(stages), k=4) if seed % 4 > 1 else [own for own in stages if r.random() < 0.85]
        terms = {"release": r.randint(1, 8000), "due": r.randint(2000, 15_000), "weight": r.randint(1, 4)}
        return [*((stage, r.randint(100, 3000)) for stage in visited or ["S1"]), terms | {"product": r.choice("pq")}]

    return routed(stages, {f"J{i}": job() for i in range(14)})


@pytest.mark.parametrize("seed", range(40))
def test_without_chance_a_roll_out_is_the_plants_run(seed):
    costs, truth = forecast_and_truth(book(seed), 0, 2, after=[0, 6000][seed % 2])
    assert truth > 0 and list(costs) == [truth, truth]


def test_with_noise_and_breakdowns_roll_outs_have_the_plants_mean():
    failing = {
        "between": {"dist": "exponential", "mean": 15_000},
        "repair": {"dist": "lognormal", "mean": 2000, "cv": 0.5},
    }
    document = book(3, noise={"cv": 0.4}, breakdowns=failing)
    truths = np.array([forecast_and_truth(document, seed, 1)[1] for seed in range(250)])
    costs, calm = forecast_and_truth(document, 0, 5000)[0], forecast_and_truth(book(3), 0, 1)[1]
    error = truths.std() / 250**0.5
    assert abs(costs.mean() - truths.mean()) < 3 * error < abs(calm - truths.mean()) / 2


def test_lookahead_waits_for_a_heavy_order_that_the_rule_would_make_late():
    jobs = {"first": {"S1": 2, "S2": 5, "due": 7, "weight": 9}, "filler": {"S2": 50, "due": 99, "release": 1}}
    document = shop({"S1": {"noise": {"cv": 0.01}}, "S2": 1}, jobs)
    specs = ("atcs", "lookahead", "lookahead:bind=machine,freeze=1")
    assert [run(document, spec, link="direct").jobs.tardiness.sum() for spec in specs] == [49, 0, 0]


@pytest.mark.parametrize(
    ("arrival", "settings", "third"), [(85, {}, "heavy"), (97, {}, "waiting"), (97, {"setup": 1}, "heavy")]
)
def test_the_favourite_for_freezing_is_a_job_that_is_sure_to_be_there(arrival, settings, third, monkeypatch):
    """One of B's machines is free at about 100. A mean operation takes 99, and 0.6 x 99 x 0.14 = 8 are to spare."""
    monkeypatch.setattr(Judge, "_race", lambda *_: 0)
    jobs = {
        "running": {"B": 100, "due": 100, "weight": 99},
        "long": {"B": 200, "due": 200, "weight": 99},
        "heavy": {"A": arrival, "B": 50, "due": 150, "weight": 9},
        "waiting": {"B": 50, "due": 999, "release": 1},
    }
    noisy = {"noise": {"cv": 0.1}}
    stages = {"A": noisy, "B": noisy | {"machines": 2} | settings}
    done = run(shop(stages, jobs), "rolling:freeze=30", link="direct").operations
    assert list(done[done.stage == "B"].sort_values(["start", "job"]).job)[:3] == ["long", "running", third]


def test_busy_machines_of_a_stage_stay_interchangeable_but_a_plan_must_tell_them_apart():
    begun, waiting = (
        Job("begun", (Operation("S", {"S-2": 4}),)),
        Job("waiting", (Operation("S", {"S-1": 5, "S-2": 5}),)),
    )
    builder = ProblemBuilder(load_scenario(shop({"S": 2}, {"J": {"S": 1}})).shop)

    def flags(*under_way):
        problem = builder.build_for_twin([begun, waiting], Situation(begun=under_way))
        return problem.stages[["interchangeable", "identical"]].tolist()

    assert flags(Begun("begun", blocking=False)) == [(True, False)]
    assert flags() == [(False, False)]


def test_the_policys_seed_and_not_the_plants_decides_its_futures():
    def hashes(policy_seed):
        return run(DEMO, f"lookahead:seed={policy_seed},budget=0,moves=0,effort=0.05", link="direct").trace_hash

    assert hashes(1) == hashes(1) != hashes(2)


@pytest.mark.parametrize(("wins", "races"), [(True, 4), (False, 1)])
def test_a_plan_that_is_followed_has_to_win_again_every_twelve_operations(wins, races, monkeypatch):
    """One plan holds all 40 jobs. It meets the rule after 0, 12, 24 and 36 of them."""
    held = []

    def rigged(judge, view, outlook, candidates):
        is_for_the_plan = not any(own.steps for own in candidates)
        held.append(is_for_the_plan)
        return int(wins and is_for_the_plan)

    monkeypatch.setattr(Judge, "_race", rigged)
    document = shop({"S": {"noise": {"cv": 0.01}}}, {f"J{number}": {"S": 100} for number in range(40)})
    assert run(document, "rolling:jobs=40,effort=0.05", link="direct").summary["solver"]["replans"] == 1
    assert sum(held) == races


def test_unseen_orders_may_be_choosier_about_machines_than_the_known_ones():
    """The twin would else give one to a machine that cannot do it."""
    _, known = static_problem(shop({"S": 2}, {"A": {"S": 5}}))
    _, unseen = static_problem(shop({"S": 2}, {"B": {"S": {"by_machine": {"S-2": 9}}}}))
    assert [own.stages["interchangeable"][0] for own in (known, with_more_jobs(known, unseen))] == [True, False]


def test_setups_and_objectives_share_one_compiled_roll_out():
    """A second one would hold up a run for as long as the first compilation."""
    jobs = {f"J{time}": {"A": time, "due": 4, "product": f"P{time}"} for time in (3, 4, 5)}
    for setup, objective in ((0, "weighted-tardiness"), (2, "weighted-tardiness"), (0, "flow-time"), (0, "makespan")):
        stages = {"A": {"setup": setup, "noise": {"cv": 0.3}}}
        run(shop(stages, jobs, objective=objective), "lookahead", link="direct")
    assert len(roll_out.signatures) == 1


@pytest.mark.parametrize("seed", range(40))
def test_a_roll_out_goes_on_with_crews_batches_and_assemblies_as_the_plant_does(seed):
    document = coupled(book(seed) | {"flow": "standard", "products": []}, seed, chance=False)
    for crew in (crew for crew in document.get("crews", ()) if "calendar" in crew):
        crew["calendar"] = {"maintenance": [{"at": 2001, "for": 607, "every": 3109}]}  # on the scale of these times
    costs, truth = forecast_and_truth(document, seed, futures=1, after=1500 + 100 * seed)
    assert costs[0] == pytest.approx(truth)


@pytest.mark.parametrize("after", [0, 10])
def test_futures_draw_rework_from_its_chance_also_back_to_a_step_that_is_done(after):
    """A quarter of the passes, which take 40, are done again: a third of a pass on average. A is due at once."""
    document = routed({"make": 1, "test": 1}, {"A": [("make", 10), ("test", 30), {"due": 0}]})
    document["jobs"][0]["route"][1]["rework"] = {"chance": 0.25, "from": 1}
    costs, _ = forecast_and_truth(document, 0, futures=4000, after=after)
    assert set(costs % 40) == {0} and costs.mean() == pytest.approx(40 + 40 / 3, rel=0.03)


def first_outlook(document, objective, mean_time):
    found = []

    class Watcher:
        def decide(self, view):
            if view.jobs and not found:
                forecast = Forecast(ProblemBuilder(view.shop), objective, mean_time, seed=0)
                found.append(forecast.outlook(view, list(view.jobs.values()), frozen_work(view)))
            return Atcs().decide(view)

    run(document, Watcher(), link="direct", overrides={"arrivals.count": 1})
    return found[0]


def test_every_unseen_order_counts_in_full():
    """Nothing ever waits here, so each of the 1 + 7 orders is in the shop for 10."""
    document = {
        "format": 1,
        "resolution": 1,
        "stages": [{"name": "S"}],
        "products": [{"name": "p", "route": [{"stage": "S", "time": 10}]}],
        "arrivals": {"count": 1, "between": 50},
    }
    rule = Candidate((), RuleWeights(k=1, lead=1, k2=1, wait=1))
    assert first_outlook(document, "flow-time", 10).roll_out([rule], futures=2, unseen=7).tolist() == [[80], [80]]


def test_fitting_does_not_spoil_a_rule_that_suits_the_shop():
    """The starting weights suit this job shop. A fit on short futures would make its flow time longer."""
    outlook, fit = first_outlook(JOB_SHOP, "flow-time", 25), RuleFit("flow-time", seed=0)
    before = fit.weights
    fit.evolve(outlook, generations=40)
    assert fit.weights != before
    costs = outlook.roll_out([Candidate((), before), Candidate((), fit.weights)], futures=40, unseen=400).sum(axis=0)
    assert costs[1] < 1.015 * costs[0]


def test_fitting_stays_cheap_in_an_overloaded_shop():
    """Orders come five times as fast as they go. In a long future, hundreds would queue at each decision."""
    document = {
        "format": 1,
        "stages": [{"name": "S", "setup": 1}],
        "products": [{"name": "p", "route": [{"stage": "S", "time": 10}]}],
        "arrivals": {"count": 1, "between": 2},
    }
    outlook = first_outlook(document, "flow-time", 10)
    RuleFit("flow-time", seed=0).evolve(outlook, generations=1)
    assert 0 < outlook.work < 100_000  # a tenth of a second
