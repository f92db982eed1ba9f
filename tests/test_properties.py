"""Invariants of whole runs on random shops. `run` has the checker confirm each of them as well."""

from collections import defaultdict

import pytest

import shopsim
from shopsim.control.spec import POLICIES
from shopsim.domain import events as ev
from shopsim.journal.tally import Tally
from shopsim.plant.rerun import rerun
from tests.shops import QUICK, at_work, coupled, coupled_shop, mixed_shop

PLANNERS = [
    QUICK,
    QUICK + ",freeze=8",
    QUICK + ",freeze=1000,jobs=4",
    QUICK + ",futures=0",
    QUICK + ",futures=0,freeze=8",
    QUICK + ",trigger=periodic,period=6",
    QUICK + ",trigger=both,period=5,window=4,jobs=2",
    QUICK + ",trigger=deviation,stability=0.5",
    QUICK + ",latency=2",
    QUICK + ",bind=machine",
    QUICK + ",bind=order,freeze=10",
    QUICK.replace("rolling", "lookahead") + ",futures=12",
    QUICK.replace("rolling", "lookahead") + ",futures=12,freeze=6",
    QUICK.replace("rolling", "right-shift"),
    QUICK.replace("rolling", "replan-all"),
    "ipmmpo:effort=0.02",
]
RULES = [name for name, home in POLICIES.items() if home.startswith("rules.")]


def replay_invariants(journal):
    """A second opinion that reads only the events."""
    assert [event.seq for event in journal] == list(range(1, len(journal) + 1))
    assert [event.time for event in journal] == sorted(event.time for event in journal)
    queues, routes, busy, stopped, jobs = defaultdict(list), {}, {}, set(), {}
    for _, time, kind, job, stage, machine, detail in journal:
        if kind == ev.JOB_ANNOUNCED:
            jobs[job], routes[job] = detail, [operation.stage for operation in detail.operations[detail.steps_done :]]
        elif kind == ev.JOB_REWORKED:
            routes[job] = [operation.stage for operation in jobs[job].operations[detail.step - 1 :]]
        elif kind == ev.DISPATCHED:
            batch = queues[machine][-1][3] if detail.join else object()
            queues[machine].append((job, stage, detail.step, batch))
        elif kind == ev.RECALLED:
            queues[machine].remove(next(own for own in queues[machine] if own[:3] == (job, stage, detail.step)))
        elif kind == ev.STARTED:
            entry = next(own for own in queues[machine] if own[0] == job)
            assert entry[1] == stage and entry[3] is queues[machine][0][3], "frozen work was moved without a recall"
            queues[machine].remove(entry)
            assert routes[job][0] == stage and not routes.keys() & set(jobs[job].after), "precedence"
            together = (machine, time, entry[3])
            assert job not in busy and all(own == together for own in busy.values() if own[0] == machine), "overlap"
            assert not stopped & {(machine, ev.DOWN), (machine, ev.CLOSED)}, "work on a stopped machine"
            busy[job] = together
        elif kind == ev.FINISHED:
            assert busy.pop(job)[0] == machine and routes[job].pop(0) == stage
        elif kind in (ev.DOWN, ev.CLOSED):
            stopped.add((machine, kind))
        elif kind in (ev.UP, ev.OPENED):
            stopped.remove((machine, ev.DOWN if kind == ev.UP else ev.CLOSED))
        elif kind == ev.JOB_COMPLETED:
            assert routes.pop(job) == []
        elif kind in ev.LOSSES:
            del routes[job]
            busy.pop(job, None)
            queues = defaultdict(list, {name: [e for e in queue if e[0] != job] for name, queue in queues.items()})
    assert not routes, "every job has left"
    assert journal[-1].kind == ev.RUN_FINISHED


def check(seed, policy):
    scenario = shopsim.load_scenario(mixed_shop(seed))
    result = shopsim.run(scenario, policy, seed=seed, link="direct")
    replay_invariants(list(result._journal))
    assert result.kpis["jobs_completed"] + result.kpis["jobs_cancelled"] == scenario.job_count


@pytest.mark.parametrize("seed", range(200))
def test_rules_keep_the_invariants(seed):
    check(seed, RULES[seed % len(RULES)])


@pytest.mark.parametrize("seed", range(120))
def test_also_with_a_freeze_and_with_gaps_filled(seed):
    options = f"freeze={(0, 3, 9, 1000)[seed % 4]},fill_gaps={seed % 5 < 3},min_batch={1 + seed % 7 // 5}"
    document = coupled_shop(seed) if seed % 2 else mixed_shop(seed)
    check_in_full(document, seed, f"{RULES[seed // 4 % len(RULES)]}:{options}")


@pytest.mark.parametrize("seed", range(8 * len(PLANNERS)))
def test_planners_keep_the_invariants(seed):
    check(seed, PLANNERS[seed % len(PLANNERS)])


def check_in_full(document, seed, policy):
    scenario = shopsim.load_scenario(document)
    result = shopsim.run(scenario, policy, seed=seed, link="direct")
    journal, kpis = list(result._journal), result.kpis
    replay_invariants(journal)
    orders = len(document["jobs"]) + 1 + document["arrivals"]["count"]  # with the rush order
    assert kpis["jobs_completed"] + kpis["jobs_cancelled"] + kpis.get("jobs_scrapped", 0) == orders
    events = document["events"]
    for job in document["jobs"]:
        if (machine := job.get("progress", {}).get("machine")) and {"at": 0, "cancel": job["id"]} not in events:
            first = next(task for task in result._history.tasks if task.job in (job["id"], f"{job['id']}/1"))
            assert (first.machine, first.taken, first.step) == (machine, 0, job["progress"]["step"])
    assert rerun(scenario, seed, journal).journal == journal
    tally = Tally(scenario.shop, [job.id for job in scenario.jobs])
    tally.update(journal)
    assert tally.kpis() == pytest.approx({name: kpis[name] for name in tally.kpis()})


@pytest.mark.parametrize("seed", range(90))
def test_a_shop_that_is_at_work_keeps_them_too(seed):
    check_in_full(at_work(mixed_shop(seed), seed), seed, any_policy(seed))


@pytest.mark.parametrize("seed", range(156))
def test_so_do_crews_batches_rework_and_assemblies(seed):
    document = coupled(at_work(mixed_shop(seed), seed), seed) if seed % 5 == 0 else coupled_shop(seed)
    check_in_full(document, seed, any_policy(seed) + ":min_batch=2" * (seed % 4 == 1))


def any_policy(seed):
    return RULES[seed // 2 % len(RULES)] if seed % 2 else PLANNERS[seed // 2 % len(PLANNERS)]
