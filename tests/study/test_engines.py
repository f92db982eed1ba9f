"""Replications on the twin against those on the SimPy plant."""

import os
import random

import pytest

from shopsim import compare, load_scenario
from shopsim.control.spec import PolicySpec
from shopsim.study import engines
from shopsim.study.replication import Task, replicate
from shopsim.study.twin import long_queues, replicator
from shopsim.study.twin.suitability import suits_twin
from tests.lots import in_lots
from tests.shops import DEMO, ROOT, at_work, coupled, mixed_shop, routed, shop, without_blocking

RULES = [
    *("fifo", "spt", "wspt", "edd", "slack", "cr", "mod", "atc", "atcs", "2pt+winq+npt", "hildebrandt", "ferreira"),
    *("fifo:wait=0", "edd:wait=2.5", "slack:lead=2,working_time=true", "cr:working_time=true", "mod:lead=0.3"),
    *("atcs:k=0.7,k2=0.3,lead=1.1,working_time=true", "2pt+winq+npt:pt=1,winq=0.3,npt=2", "hildebrandt:mean_time=9"),
    *("ferreira:variant=2,working_time=true", "mod:working_time=true", "atc:wait=0.5"),
]


def any_shop(seed):
    """With all that the twin takes: also progress, lots, random times and quantities, and changes to random orders."""
    r = random.Random(f"engines {seed}")
    document = mixed_shop(seed, jobs=r.choice([4, 8, 14])) | {"flow": "standard"}
    document = at_work(document, seed) if r.random() < 0.4 else document
    document = coupled(document, seed) if seed % 2 else document
    arrivals, events, jobs = document["arrivals"], document["events"], document["jobs"]
    steps = [step for item in (*document["products"], *jobs) for step in item.get("route", ())]
    for step in r.sample(steps, len(steps) // 3):
        make_random(step, r)
    arrivals["count"] *= 3
    arrivals |= {"quantity": {"dist": "uniform", "low": 1, "high": 4}} if r.random() < 0.4 else {}
    arrivals |= {"weight": {"dist": "uniform", "low": 0.1, "high": 3}} if r.random() < 0.4 else {}
    events.append({"at": r.randint(0, 40), "job": r.choice(jobs)["id"], "due": r.randint(0, 60)})
    if r.random() < 0.25:
        del document["arrivals"]
    elif arrivals["count"]:
        events += [
            {"at": r.randint(0, 30), "job": "order-2", "weight": 7},
            {"at": r.randint(0, 30), "cancel": "order-3"},
        ]
    if assemblies := [job for job in jobs if "after" in job]:
        document["events"] = [event for event in events if "machine" in event]
        for item in (*assemblies, *steps):
            item.pop("progress", None), item.pop("scrap", None)
    return document


def make_random(step, r):
    time = {"dist": "uniform", "low": 1, "high": 12}
    by_machine = isinstance(step["time"], dict) and step["time"]["by_machine"]
    if r.random() < 0.2:
        step["per_piece"] = 1
    elif by_machine:
        step["time"] = {"by_machine": {name: r.choice([time, 5]) for name in reversed(by_machine)}}
    else:
        step["time"] = time


def without_clock(outcome):
    return {
        key: value for key, value in outcome.figures.items() if key not in ("seconds", "trace_hash")
    }, outcome.orders


@pytest.mark.parametrize("seed", [*range(int(os.environ.get("SHOPSIM_FUZZ_SEEDS", 300))), 414, 4343])
def test_a_replication_on_the_twin_has_the_plants_figures_exactly(seed):
    document = in_lots(any_shop(seed), seed) if seed % 7 < 2 else any_shop(seed)
    policy = PolicySpec.parse(RULES[seed % len(RULES)])
    if not suits_twin(load_scenario(document), policy):
        document = without_blocking(document)  # rework could lead into a deadlock
        document["crews"] = [own for own in document.get("crews", ()) if f"'{own['name']}'" in str(document["stages"])]
        for job in document["jobs"] + [event.get("rush", {}) for event in document["events"]]:
            job.pop("after", None)
    task = Task(load_scenario(document), policy, [seed], warmup=[0, 0, 7, 45, 0][seed % 5])
    assert suits_twin(task.scenario, policy)
    assert without_clock(*replicate(task._replace(on_twin=True))) == without_clock(*replicate(task))


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHOPSIM_FUZZ_SEEDS", 80))))
def test_trees_of_the_queues_change_no_figure(seed, monkeypatch):
    document = without_blocking(any_shop(2 * seed))
    scenario = load_scenario(in_lots(document, seed) if seed % 3 == 0 else document)
    rules = "atc", "atcs:k=0.7,k2=0.3", "atc:k=0.2,lead=3", "edd", "spt", "wspt", "atcs"
    task = Task(scenario, PolicySpec.parse(rules[seed % len(rules)]), range(3), warmup=0, on_twin=True)
    ranking_all = list(map(without_clock, replicate(task)))
    monkeypatch.setattr(long_queues, "FEWEST_AT_ONCE", 1)
    assert len(ranking_all) == 3 and list(map(without_clock, replicate(task))) == ranking_all


def large_book(orders):
    """All released at once, and due over the time that the shop takes for them."""
    r = random.Random(orders)
    routes = {
        f"J{number}": [
            *((stage, r.randint(10, 60)) for stage in r.sample("ABC", 2)),
            {"due": r.randint(0, 23 * orders)},
        ]
        for number in range(orders)
    }
    return load_scenario(routed({key: {"noise": {"cv": 0.3}} for key in "ABC"}, routes))


def test_the_work_for_a_large_book_grows_little_faster_than_the_book(monkeypatch):
    clocks, run = [], replicator.run_replication
    monkeypatch.setattr(
        replicator, "run_replication", lambda twin, *rest: clocks.append(twin.clock) or run(twin, *rest)
    )
    small, large = (Task(large_book(orders), PolicySpec.parse("atc"), [0], warmup=0) for orders in (400, 2000))
    assert without_clock(*replicate(small._replace(on_twin=True))) == without_clock(*replicate(small))
    replicate(large._replace(on_twin=True))
    assert clocks[1]["work"] < 8 * clocks[0]["work"]  # ranking every job at every decision takes 25 times as much


def but_for_the_engine(summary):
    return {key: value for key, value in summary.items() if key not in ("timing", "engine")}


@pytest.mark.usefixtures("without_workers")
@pytest.mark.parametrize("name", ["demo", "order-book", "erp-export", "machining"])
def test_the_examples_have_the_same_tables_on_both_engines(name):
    path = ROOT / "scenarios" / f"{name}.yaml"
    twin, simpy = (compare(path, ["fifo", "atcs"], replications=2, engine=engine) for engine in ("twin", "simpy"))
    assert (twin.summary["engine"], simpy.summary["engine"]) == ("twin", "simpy")
    assert but_for_the_engine(twin.summary) == but_for_the_engine(simpy.summary)
    assert twin.replications.equals(simpy.replications)


@pytest.mark.usefixtures("without_workers")
def test_a_promise_is_the_same_on_both_engines(cli):
    command = "promise", DEMO, "--order", "{product: gear, due: 300}", "--replications", 5, "--json", "--engine"
    twin, simpy = cli(*command, "twin").json, cli(*command, "simpy").json
    assert (twin["engine"], simpy["engine"]) == ("twin", "simpy")
    assert but_for_the_engine(twin) == but_for_the_engine(simpy)


LINE = shop({"A": 1, "B": {"batch": 2}}, {"X": {"A": 1, "B": 2}})


@pytest.mark.usefixtures("without_workers")
@pytest.mark.parametrize(
    ("document", "policies", "engine"),
    [
        (LINE, ["fifo", "fifo:min_batch=2"], "both"),
        (LINE, ["atc:freeze=5"], "simpy"),
        (shop({"A": 1}, {"X": {"A": 1}}, flow="no-wait"), ["fifo"], "simpy"),
    ],
)
def test_what_the_twin_cannot_do_runs_on_simpy(document, policies, engine):
    assert compare(document, policies, replications=2, engine="twin").summary["engine"] == engine


@pytest.mark.usefixtures("without_workers")
@pytest.mark.parametrize(
    ("compiled", "replications", "engine"), [(False, 2, "simpy"), (True, 2, "twin"), (False, 2000, "twin")]
)
def test_only_a_large_study_is_worth_compiling_the_twin_for(monkeypatch, compiled, replications, engine):
    monkeypatch.setattr(engines, "_twin_is_compiled", lambda: compiled)
    assert compare(LINE, "fifo", replications=replications).summary["engine"] == engine


def test_an_unknown_engine_is_refused(cli):
    for command in (["compare", DEMO], ["promise", DEMO, "--order", "{product: gear}"]):
        code, _, err = cli(*command, "--engine", "fast")
        assert code == 2 and "engine cannot be 'fast'" in err


def test_a_long_run_gets_as_many_failures_and_closures_as_it_needs():
    failing = {"between": {"dist": "exponential", "mean": 9}, "repair": 2}
    stages = {
        "A": {"breakdowns": failing, "calendar": {"maintenance": [{"at": 5, "for": 1, "every": 7}]}},
        "B": {"breakdowns": failing | {"clock": "busy"}},
    }
    document = shop(stages, {"X": {"A": 2000, "B": 9000, "due": 9}})
    task = Task(load_scenario(document), PolicySpec.parse("cr:working_time=true"), [0, 1], warmup=0)
    twin, simpy = replicate(task._replace(on_twin=True)), replicate(task)
    assert list(map(without_clock, twin)) == list(map(without_clock, simpy))


@pytest.mark.usefixtures("without_workers")
def test_a_run_that_cannot_end_fails_with_the_plants_explanation():
    failing = {"between": 3, "repair": 1, "work": "restart"}
    study = compare(shop({"A": {"breakdowns": failing}}, {"X": {"A": 5}}), "fifo", replications=1, engine="twin")
    assert "fails more often than the operation allows" in study.failures[0]["error"]
