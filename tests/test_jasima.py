"""Agreement with another simulator: jasima's trace of a dynamic job shop with ten machines."""

import csv

import pytest

import shopsim
from benchmarks.fab import FullestBatch, fab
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


def test_the_fab_is_read_as_published_and_runs_with_batches_and_setups():
    """benchmarks/fab.py compares its flow time, which takes many years of the fab."""
    document = fab(data("jasima", "fab4r.txt"), years=0.02)
    assert [len(product["route"]) for product in document["products"]] == [92, 19]
    assert (len(document["stages"]), sum(len(stage["machines"]) for stage in document["stages"])) == (31, 36)
    assert {stage["batch"] for stage in document["stages"]} == {1, 8}
    done = shopsim.run(document, FullestBatch(), link="direct").operations
    assert done.groupby("batch").size().max() > 1 and done.groupby("batch").family.nunique().max() == 1
    assert set((done.setup_end - done.setup_start).dropna().round()) == {20, 60, 70}
