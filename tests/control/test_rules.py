import pytest

from shopsim.domain import events as ev
from tests.shops import journal_of, shop, spans

# All but "first" queue up while it runs, from 0 to 10.
QUEUE = {
    "first": {"S": 10},
    "early": {"S": 6, "release": 1, "due": 60},
    "short": {"S": 2, "release": 2, "due": 90},
    "soon": {"S": 8, "release": 3, "due": 17},
    "heavy": {"S": 5, "release": 4, "due": 18, "weight": 9},
}


def order(document, policy):
    return [event.job for event in journal_of(document, policy) if event.kind == ev.STARTED]


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ("fifo", "early short soon heavy"),
        ("spt", "short heavy early soon"),
        ("edd", "soon heavy early short"),
        ("wspt", "heavy short early soon"),
        ("slack", "soon heavy early short"),
        ("cr", "soon heavy early short"),
        ("mod", "heavy soon early short"),
        ("atc", "heavy soon early short"),
        ("atcs", "heavy soon early short"),
        ("2pt+winq+npt", "short heavy early soon"),
    ],
)
def test_each_rule_serves_its_order(policy, expected):
    assert order(shop({"S": 1}, QUEUE), policy) == ["first", *expected.split()]


@pytest.mark.parametrize("rule", ["fifo", "atc"])
def test_a_job_waits_for_a_faster_machine_only_if_that_pays(rule):
    def second_job(slow, wait=1):
        jobs = {
            "A": {"S": {"by_machine": {"S-1": 10}}},
            "B": {"S": {"by_machine": {"S-1": 5, "S-2": slow}}, "release": 1},
        }
        return spans(journal_of(shop({"S": 2}, jobs), f"{rule}:wait={wait}"))["B", "S"]

    assert second_job(slow=30) == (10, 15)
    assert second_job(slow=12) == (1, 13)
    assert second_job(slow=30, wait=0) == (1, 31)


def test_an_idle_machine_takes_the_first_job_that_it_can_do():
    only_first = {job: {"S": {"by_machine": {"S-1": 5}}} for job in "ABC"}
    assert spans(journal_of(shop({"S": 2}, {**only_first, "D": {"S": 5}})))["D", "S"] == (0, 5)


def test_a_new_due_date_reorders_the_queue():
    document = shop({"S": 1}, QUEUE, events=[{"at": 5, "job": "short", "due": 1}])
    assert order(document, "edd") == ["first", "short", "soon", "heavy", "early"]


def test_atcs_groups_products_to_save_setups():
    jobs = {
        name: {"S": 5, "product": name[0], "due": 100, "release": i} for i, name in enumerate(["p1", "q1", "p2", "q2"])
    }
    assert order(shop({"S": {"setup": 9}}, jobs), "atc") == ["p1", "q1", "p2", "q2"]
    assert order(shop({"S": {"setup": 9}}, jobs), "atcs") == ["p1", "p2", "q1", "q2"]


def test_winq_sends_work_towards_the_emptier_stage():
    jobs = {
        "X": {"S1": 2, "S2": 1, "release": 1},
        "Y": {"S1": 3, "S3": 1, "release": 1},
        "U": {"S2": 9},
        "V": {"S2": 9},
    }
    started = order(shop({"S1": 1, "S2": 1, "S3": 1}, jobs), "2pt+winq+npt")
    assert started.index("Y") < started.index("X")
