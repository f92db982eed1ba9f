import pytest

from shopsim import InputError, compare
from tests.shops import shop


def test_a_crew_is_varied_and_is_the_bottleneck_until_it_is_large_enough(without_workers):
    """Six jobs of 10 on three machines. With four people, the machines are busy throughout."""
    document = shop(
        {"S": {"machines": 3, "crew": "people"}}, {job: {"S": 10} for job in "ABCDEF"}, crews=[{"name": "people"}]
    )
    study = compare(
        document, ["fifo"], vary={"crews.people.size": [1, 2, 4]}, replications=2, workers=1, kpi="crew_load.people"
    )
    means = study.results.set_index("kpi")["mean"]
    assert (means["makespan"].tolist(), means["crew_load.people"].tolist()) == ([60, 30, 20], [1, 1, 0.75])
    assert [row["name"] for row in study.summary["bottlenecks"]] == ["the crew people", "the crew people", "S"]
    assert "load of people" in study.verdict and study.machines.waiting_for_crew.tolist()[-3:] == [0, 0, 0]


@pytest.mark.parametrize(("kpi", "meant"), [("crew_load.peeple", "crew_load.people"), ("batch_fill.S", "batch_fill.T")])
def test_a_kpi_of_a_crew_or_batch_that_the_shop_lacks_is_refused(kpi, meant):
    stages = {"S": {"crew": "people"}, "T": {"batch": 2}}
    document = shop(stages, {job: {"S": 10, "T": 10} for job in "AB"}, crews=[{"name": "people"}])
    with pytest.raises(InputError, match=f'did you mean "{meant}"'):
        compare(document, ["fifo"], workers=1, kpi=kpi)
