"""Rework and scrap, with every time worked out on paper."""

import pytest

from shopsim import Dispatch, Rule, RunError, solve
from shopsim.domain import events as ev
from shopsim.journal.tally import Tally
from shopsim.plant.passes import Passes
from tests.shops import QUICK, Script, checked_run, closed, down, routed, times_of, work_of


@pytest.fixture
def fails(monkeypatch):
    """Makes every step with a chance of rework fail its first so many passes."""

    def failure(count, passes, index, repeat):
        inspection = passes._steps[index].inspection
        return "rework" if inspection and inspection.rework and repeat < count else None

    return lambda count: monkeypatch.setattr(Passes, "failure", lambda *own: failure(count, *own))


def line(jobs="A", stages=(), events=(), **inspection):
    """Each job takes 2 to cut, 3 to make, 1 to test and 4 to pack. The test sends it back to make."""
    route = [("cut", 2), ("make", 3), ("test", 1), ("pack", 4)]
    stages = {"cut": 1, "make": 1, "test": 1, "pack": 1} | dict(stages)
    document = routed(stages, {job: [*route, {"product": job}] for job in jobs}, events=list(events))
    for job in document["jobs"]:
        job["route"][2] |= inspection or {"rework": {"chance": 0.5, "from": 2}}
    return document


def test_a_job_that_fails_does_the_steps_again(fails):
    fails(2)
    result = checked_run(line())
    assert work_of(result) == {"A": [(0, 2), (2, 5), (5, 6), (6, 9), (9, 10), (10, 13), (13, 14), (14, 18)]}
    operations = result.operations
    assert operations.step.tolist() == [1, 2, 3, 2, 3, 2, 3, 4]
    assert operations["pass"].tolist() == [1, 1, 1, 2, 2, 3, 3, 1]
    assert operations.step[operations.outcome == "rework"].tolist() == [3, 3]
    assert [result.kpis[name] for name in ("reworks", "yield", "first_pass_yield")] == [2, 1, 0]


def test_without_from_only_the_step_itself_is_repeated(fails):
    fails(1)
    assert work_of(checked_run(line(rework=0.5)))["A"][2:] == [(5, 6), (6, 7), (7, 11)]


def test_it_queues_like_any_other_job_and_needs_its_setup_again(fails):
    """B is made from 7 to 10 after its setup, so A is set up for from 10. B comes back at 11 and has to wait."""
    fails(1)
    work = work_of(checked_run(line("AB", {"make": {"setup": 2}})))
    assert (work["A"][3], work["B"][1], work["B"][3]) == ((12, 15), (7, 10), (17, 20))


def test_it_travels_back_from_the_stage_that_it_failed_at(fails):
    fails(1)
    assert work_of(checked_run(line(stages={"make": {"transport": {"test": 7}}})))["A"][3] == (13, 16)


@pytest.mark.parametrize(
    "stop", [{"events": [down("make-1", 7, 10)]}, {"stages": {"make": {"calendar": closed(7, 10)}}}]
)
def test_a_repeated_step_stops_like_any_other(fails, stop):
    fails(1)
    assert work_of(checked_run(line(**stop)))["A"][3] == (6, 19)


def test_a_job_may_be_cancelled_in_its_rework(fails):
    fails(1)
    result = checked_run(line(events=[{"at": 7, "cancel": "A"}]))
    assert (work_of(result), result.jobs.status.tolist()) == ({"A": [(0, 2), (2, 5), (5, 6)]}, ["cancelled"])


def test_its_dispatched_steps_are_recalled(fails):
    fails(1)
    route = [Dispatch("A", stage, f"{stage}-1") for stage in ("cut", "make", "test", "pack")]
    result = checked_run(line(), Script({0: route, 6: route[1:]}))
    assert (times_of(result._journal, ev.RECALLED, stage="pack"), result.kpis["makespan"]) == ([6], 14)


class Eager:
    def decide(self, view):
        for machine in view.machines.values():
            for job in view.waiting_for(machine)[: machine.idle]:
                yield Dispatch(job.job.id, job.operation.stage, machine.name)


@pytest.mark.parametrize("policy", ["fifo", QUICK])
def test_without_buffers_no_job_is_made_while_another_may_come_back(fails, policy):
    """If B were on make when A fails its test, each would need the other's machine."""
    fails(1)
    document = line("AB", {"make": {"buffer": 0}, "test": {"buffer": 0}})
    with pytest.raises(RunError, match="form a circle"):
        checked_run(document, Eager())
    first, second = sorted(work_of(checked_run(document, policy)).values())
    assert (first[4], second[1]) == ((9, 10), (10, 13))


def test_a_step_that_was_partly_done_before_the_run_is_repeated_in_full(fails):
    fails(1)
    document = line()
    document["jobs"][0]["progress"] = {"step": 3, "machine": "test-1", "left": 0}
    assert work_of(checked_run(document)) == {"A": [(0, 0), (0, 3), (3, 4), (4, 8)]}


def test_a_scrapped_job_leaves_at_once_and_needs_no_place():
    document = line("AB", {"pack": {"buffer": 0}}, scrap=1)
    del document["jobs"][0]["route"][2]["scrap"]
    result = checked_run(document)
    assert work_of(result)["B"] == [(2, 4), (5, 8), (8, 9)]
    assert result.jobs.status.tolist() == ["completed", "scrapped"]
    figures = ("jobs_completed", "jobs_scrapped", "jobs_cancelled", "yield", "mean_flow_time")
    assert [result.kpis[name] for name in figures] == [1, 1, 0, 0.5, 10]


def test_in_a_no_wait_shop_scrap_frees_the_reserved_route():
    result = checked_run(line("AB", scrap=1) | {"flow": "no-wait"})
    assert result.kpis["jobs_scrapped"] == 2 and "pack" not in result.operations.stage.tolist()


def test_failed_passes_lower_the_quality_of_the_machine_that_finds_them(fails):
    fails(3)
    result = checked_run(line())
    (tally := Tally(result._shop)).update(result._journal)
    assert {name: own.quality for name, own in tally.machines.items()} == {
        "cut-1": 1, "make-1": 1, "test-1": 0.25, "pack-1": 1,
    }  # fmt: skip


def test_the_jobs_of_a_batch_are_judged_one_by_one():
    result = checked_run(
        line([f"J{n}" for n in range(12)], {"test": {"batch": 12}}, scrap=0.5, family="f"),
        "fifo:min_batch=12,max_wait=99",
    )
    tested = result.operations[result.operations.stage == "test"]
    assert set(tested.batch) == {1} and set(tested.outcome) == {"passed", "scrap"}


def passes_of(result):
    return {
        (row.job, row.step, row["pass"]): (row.nominal, row.end - row.start, row.outcome)
        for _, row in result.operations.iterrows()
    }


def test_variants_share_their_luck_in_every_pass():
    document = line(
        [f"J{n}" for n in range(30)], {"make": {"noise": {"cv": 0.5}}}, rework={"chance": 0.4, "from": 2}, scrap=0.1
    )
    for job in document["jobs"]:
        job["route"][1]["time"] = {"dist": "uniform", "low": 10, "high": 90}
    first = passes_of(checked_run(document))
    document["stages"][1]["machines"] = 3
    assert passes_of(checked_run(document, "spt")) == first
    repeated = [(first[job, 2, 1], own) for (job, step, number), own in first.items() if (step, number) == (2, 2)]
    assert len(repeated) > 5 and sum(one[0] != other[0] for one, other in repeated) > len(repeated) / 2
    for job in document["jobs"]:
        job["route"][2]["rework"]["chance"] = 0.6
    more = passes_of(checked_run(document))
    assert all(more[key] == own for key, own in first.items() if own[2] != "passed") and len(more) > len(first)


def test_a_policy_knows_the_chance_and_hears_of_the_outcome(fails):
    fails(1)
    heard = []

    class Listener(Rule):
        def priority(self, job, machine, view):
            heard.append((job.operation.inspection, [event.kind for event in view.events]))
            return 0

    checked_run(line(), Listener())
    assert heard[2][0].rework == 0.5 and heard[3][1][-2:] == ["operation_finished", "job_reworked"]


def test_solve_says_that_it_plans_for_no_failure():
    solution = solve(line())
    assert solution.objective == 10 and "leaves out rework and scrap" in solution.warnings[-1]
