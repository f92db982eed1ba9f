"""Where an order's time goes. The expected values are worked out on paper."""

import pytest

from shopsim import solve
from tests.shops import at_work, checked_run, closed, coupled_shop, down, mixed_shop, routed, shop


def split(result, order):
    row = result.order_times.set_index("job").loc[order]
    return row[row > 0].to_dict()


def test_waiting_is_booked_to_the_stage_that_is_waited_for():
    # A: saw 0-4, mill 4-14. B: saw 4-7, mill 14-16.
    result = checked_run(shop({"saw": 1, "mill": 1}, {"A": {"saw": 4, "mill": 10}, "B": {"saw": 3, "mill": 2}}))
    assert split(result, "A") == {"work": 14}
    assert split(result, "B") == {"work": 5, "waiting.saw": 4, "waiting.mill": 7}


def test_setups_transport_and_blocking():
    # B: saw 1-2, blocked until A leaves the mill at 1 + 2 + 10, 2 on its way, 3 of setup, and 1 of work.
    stages = {"saw": 1, "mill": {"buffer": 0, "transport": 2, "setup": 3}}
    jobs = {"A": {"saw": 1, "mill": 10, "product": "a"}, "B": {"saw": 1, "mill": 1, "product": "b"}}
    expected = {"work": 2, "setup": 3, "transport": 2, "blocked": 11, "waiting.saw": 1}
    assert split(checked_run(shop(stages, jobs)), "B") == expected


def test_a_repair_in_closed_hours_counts_as_closed():
    # Down 2-8 and closed 5-10, so A works 0-2 and 10-12. B waits all that time, and works 12-13.
    document = shop({"S": {"calendar": closed(5, 5)}}, {"A": {"S": 4}, "B": {"S": 1}}, events=[down("S-1", 2, 6)])
    result = checked_run(document)
    assert split(result, "A") == {"work": 4, "down": 3, "closed": 5}
    assert split(result, "B") == {"work": 1, "down": 3, "closed": 5, "waiting.S": 4}


def test_a_breakdown_is_not_blamed_while_another_machine_could_work():
    document = shop({"S": 2}, {"A": {"S": 5}, "B": {"S": 5, "release": 1}}, events=[down("S-2", 0, 50)])
    assert split(checked_run(document), "B") == {"work": 5, "waiting.S": 4}


def test_work_that_a_breakdown_undoes_counts_as_down():
    stage = {"breakdowns": {"between": 1000, "repair": 1, "work": "restart"}}
    document = shop({"S": stage}, {"A": {"S": 5}}, events=[down("S-1", 3, 2)])
    assert split(checked_run(document), "A") == {"work": 5, "down": 5}


def test_waiting_for_a_crew_and_for_parts():
    # One person does A 0-4 and B 4-10. C is made of both.
    routes = {"A": [("S", 4)], "B": [("S", 6)], "C": [("T", 1), {"after": ["A", "B"]}]}
    result = checked_run(routed({"S": {"machines": 2, "crew": "people"}, "T": 1}, routes, crews=[{"name": "people"}]))
    assert split(result, "B") == {"work": 6, "waiting_for_crew": 4}
    assert split(result, "C") == {"work": 1, "waiting_for_parts": 10}


def test_an_order_in_lots_has_the_split_of_its_last_lot():
    job = {"id": "A", "quantity": 5, "lot": 3, "route": [{"stage": "S", "per_piece": 2}]}
    assert split(checked_run(shop({"S": 1}) | {"jobs": [job]}), "A") == {"work": 4, "waiting.S": 6}


def test_a_static_schedule_is_split_too():
    solution = solve(shop({"S": {"calendar": closed(3, 4)}}, {"A": {"S": 5, "due": 99}, "B": {"S": 2, "due": 2}}))
    assert split(solution, "A") == {"work": 5, "closed": 4, "waiting.S": 2}
    assert solution.jobs.set_index("job").completion.to_dict() == {"A": 11, "B": 2}


@pytest.mark.filterwarnings("ignore::shopsim.InputWarning")
@pytest.mark.parametrize("seed", range(30))
def test_the_parts_add_up_to_the_flow_time(seed):
    document = coupled_shop(seed) if seed % 2 else at_work(mixed_shop(seed), seed)
    result = checked_run(document, seed=seed)
    parts, flow_times = result.order_times.set_index("job"), result.jobs.set_index("job").flow_time.dropna()
    assert (parts >= 0).all(axis=None)
    assert parts.sum(axis=1).to_dict() == pytest.approx(flow_times.to_dict())
