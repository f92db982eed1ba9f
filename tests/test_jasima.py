"""Agreement with another simulator: jasima's trace of a dynamic job shop with ten machines."""

import csv

import pytest

import shopsim
from tests.shops import data


@pytest.mark.filterwarnings("error::shopsim.InputWarning")
def test_spt_starts_every_operation_when_jasima_does():
    with data("jasima", "holthaus.csv").open(newline="") as file:
        expected = {(row["job"], int(row["step"])): float(row["spt_start"]) for row in csv.DictReader(file)}
    done = shopsim.run(data("jasima", "holthaus.yaml"), "spt", link="direct").operations
    starts = dict(zip(zip(done.job, done.step, strict=True), done.start, strict=True))
    assert len(expected) == len(done) == 25_750
    half_a_tick = 5e-7
    assert [key for key, start in expected.items() if abs(starts[key] - start) > half_a_tick] == []
