"""Nights and weekends must neither end a run, nor keep it going for ever."""

import pytest

from shopsim import RunError, run, solve
from tests.shops import CASES

NEVER_FITS, FITS_ON_FRIDAY = CASES / "nowait-rule-never-ends", CASES / "nowait-solve-fails" / "shop.yaml"
POLICIES = ["fifo", "atc", "rolling", "rolling:trigger=periodic", "right-shift"]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("case", "completion"),
    [
        ("shop", 18 * 60 + 30),  # mixed at 08:00 on Monday, and filled at 18:00
        ("failing", 18 * 60 + 30),
        ("cooling", (24 + 8) * 60 + 30),  # cast at 08:00, there at 18:30, and ground the next morning
    ],
)
def test_a_no_wait_job_that_must_wait_on_every_day_runs_on_the_first(policy, case, completion):
    assert run(NEVER_FITS / f"{case}.yaml", policy, link="direct").kpis["makespan"] == completion


def test_solve_says_that_the_calendars_allow_no_schedule_without_a_wait():
    with pytest.raises(RunError, match="the calendars may allow none"):
        solve(NEVER_FITS / "shop.yaml", time_limit=1)


def test_solve_finds_the_one_day_on_which_the_shifts_overlap():
    friday = 4 * 24 * 60
    spans = solve(FITS_ON_FRIDAY, time_limit=1).operations[["start", "end"]].values.tolist()
    assert spans == [[friday + 690, friday + 720], [friday + 720, friday + 750]]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_no_wait_job_is_put_off_to_the_one_day_on_which_the_shifts_overlap(policy):
    kpis = run(FITS_ON_FRIDAY, policy, link="direct").kpis
    assert (kpis["makespan"], kpis["no_wait_delay"]) == (6510, 0)


def test_timers_over_a_weekend_are_no_stall():
    # B comes on Friday at 15:59. It gets one minute then, and the other four on Monday from 08:00.
    assert (
        run(CASES / "periodic-false-stall" / "shop.yaml", "rolling:trigger=periodic", link="direct").kpis["makespan"]
        == 10_564
    )
