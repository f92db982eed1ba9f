from shopsim import compare
from tests.shops import shop


def test_a_crew_is_varied_and_is_the_bottleneck_until_it_is_large_enough():
    """Six jobs of 10 on three machines. With four people, the machines are busy throughout."""
    document = shop(
        {"S": {"machines": 3, "crew": "people"}}, {job: {"S": 10} for job in "ABCDEF"}, crews=[{"name": "people"}]
    )
    study = compare(
        document, ["fifo"], vary={"crews.people.size": [1, 2, 4]}, replications=2, workers=1, kpi="crew_load.people"
    )
    means = study.results.set_index("kpi")["mean"]
    assert (means["makespan"].tolist(), means["crew_load.people"].tolist()) == ([60, 30, 20], [1, 1, 0.75])
    assert [cell["bottleneck"][0] for cell in study._cells()] == ["the crew people", "the crew people", "S"]
    assert "load of people" in study.verdict and study.machines.waiting_for_crew.tolist()[-3:] == [0, 0, 0]
