"""Large backlogs: long queues that are ranked as arrays, and shortlists. Here small shops count as large."""

import pytest

from shopsim import load_scenario, run
from shopsim.control.rolling import options
from shopsim.control.rules import long_queue, rule
from shopsim.control.shortlist import Shortlist
from shopsim.domain import events as ev
from shopsim.journal.view import ShopView
from tests.shops import coupled_shop, journal_of, mixed_shop, shop

RULES = [
    *("cr", "mod", "atc", "atcs", "2pt+winq+npt", "hildebrandt", "ferreira", "ferreira:variant=2,working_time=true"),
    *("slack:working_time=true", "atcs:k=0.5,k2=0.2,wait=3,working_time=true", "mod:wait=0,min_batch=2"),
]
PLANNERS = [
    "rolling:jobs=3,effort=0.02",
    "replan-all:jobs=2,effort=0.02",
    "atc:freeze=9",
    "rolling:jobs=3,freeze=7,effort=0.02",
]


def any_shop(seed, jobs):
    return (coupled_shop if seed % 2 else mixed_shop)(seed, jobs=jobs)


@pytest.mark.parametrize("seed", range(110))
def test_a_rule_decides_the_same_on_arrays(monkeypatch, seed):
    document, policy = any_shop(seed, 20) | {"flow": "standard"}, RULES[seed % len(RULES)]
    monkeypatch.setattr(rule, "LONG", 10**6)
    one_by_one, ranked = journal_of(document, policy, seed), []
    monkeypatch.setattr(rule, "LONG", 1)
    monkeypatch.setattr(rule, "Unranked", lambda *given: ranked.append(1) or long_queue.Unranked(*given))
    assert journal_of(document, policy, seed) == one_by_one and ranked


@pytest.mark.parametrize("seed", range(48))
def test_every_job_gets_through_a_short_shortlist(monkeypatch, seed):
    for module in (rule, options):
        monkeypatch.setattr(module, "FEWEST", 8 * (seed % 3) or 3)
    assert run(any_shop(seed, 24), PLANNERS[seed // 2 % len(PLANNERS)], seed=seed, link="direct").finished


def test_a_shortlist_has_the_most_urgent_jobs_of_each_queue_and_one_for_every_machine():
    jobs = {f"A{n}": {"A": 9 - n} for n in range(5)} | {f"B{n}": {"B": 1 + n} for n in range(3)}
    document = shop({"A": 1, "B": 1, "C": 1}, jobs | {"C0": {"C": 1}})
    view = ShopView(load_scenario(document).shop)
    view.update([event for event in journal_of(document) if event.kind in (ev.JOB_ANNOUNCED, ev.JOB_RELEASED)])

    def shortest_first(_, waiting):
        return sorted(waiting, key=lambda job: job.work_left)

    lists = {size: Shortlist(shortest_first, size).narrow(view, kept=["A0"]) for size in (1, 5, 9)}
    assert list(lists[1].jobs) == ["A0", "A4", "B0", "C0"]
    assert list(lists[5].jobs) == ["A0", "A3", "A4", "B0", "B1", "C0"]
    assert list(lists[5].waiting["B"]) == ["B0", "B1"] and not lists[5].is_complete
    assert lists[9] is view


@pytest.mark.parametrize("seed", range(20))
def test_the_view_counts_the_open_operations(seed):
    document = coupled_shop(seed)
    view = ShopView(load_scenario(document).shop)
    for event in journal_of(document, seed=seed):
        view.update([event])
        assert view.open_operations == sum(len(job.remaining) for job in view.jobs.values())
