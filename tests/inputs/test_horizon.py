"""A scenario that would run for centuries is refused when it is read."""

import pytest

from shopsim import InputError, load_scenario, run
from tests.shops import down, shop

YEAR = 525_960  # minutes
SHIFTS = {"calendar": {"shifts": [{"days": "mon-fri", "from": "06:00", "to": "14:00"}]}}
DATED = SHIFTS | {"start": "2026-03-02 06:00"}
FAILING = {"breakdowns": {"between": {"dist": "exponential", "mean": 1200}, "repair": 10}}
BROKEN = {"machines": [{"name": "S1", "down_until": "9999-12-31"}]}
STREAM = {"products": [{"name": "p", "times": {"saw": 5}}]}


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (shop({"saw": FAILING}, {"A": {"saw": 5, "release": "9999-12-31"}}, **DATED), '"A" is released 7,974 years'),
        (shop({"saw": FAILING}, {"A": {"saw": 5, "release": 60 * YEAR}}), '"A" is released 60 years'),
        (shop({"saw": 1}, {"A": {"saw": 900_000_000}}, **DATED), '"A" has 1,711 years of work'),
        (
            shop({"saw": 2}, {f"J{n}": {"saw": 40 * YEAR} for n in range(3)}, **SHIFTS),
            "machine of saw 60 years of work",
        ),
        (shop({"saw": BROKEN}, {"A": {"saw": 5}}, **DATED), '"A" needs S1, which is down for too long'),
        (shop({"saw": 1}, {"A": {"saw": 5}}, events=[down("saw-1", 2, 10**9)], **SHIFTS), '"A" needs saw-1'),
        (shop({"saw": 1}, arrivals={"count": 10, "between": 10 * YEAR}, **STREAM, **SHIFTS), "go on for 100 years"),
    ],
)
def test_it_is_refused_with_its_cause(document, cause):
    with pytest.raises(InputError, match=f"{cause}.*a run may span 50 years"):
        load_scenario(document)


def test_a_machine_may_be_down_for_good_if_another_can_do_its_work():
    stages = {"saw": {"machines": [*BROKEN["machines"], "S2"]}}
    assert run(shop(stages, {"A": {"saw": 5}}, **DATED), "fifo", link="direct").kpis["makespan"] == 5


def test_without_dates_calendars_and_breakdowns_any_time_can_be_skipped():
    assert (
        run(shop({"saw": 1}, {"A": {"saw": 5, "release": 10**10}}), "fifo", link="direct").kpis["makespan"]
        == 10**10 + 5
    )


def test_a_long_stream_may_take_longer():
    assert (
        load_scenario(shop({"saw": 1}, arrivals={"count": 10**5, "between": 600}, **STREAM, **SHIFTS)).job_count
        == 10**5
    )
