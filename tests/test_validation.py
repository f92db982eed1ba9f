import pytest

import shopsim
from benchmarks.validation import STATIONS, checks, exponential, line


def test_the_simulator_agrees_with_queueing_theory_and_with_ciw():
    for check in checks(jobs=2500, seeds=range(12)):
        low, high = check.interval(0.995)
        assert low <= 0 <= high, check.name
        assert check.holds(tolerance=0.2), f"{check.name}: too wide to show anything"


def test_completions_are_those_of_the_queueing_recursion_on_the_same_times():
    document = line([(exponential(mean), {"machines": c}) for mean, c in STATIONS], 1, 300) | {"resolution": 1e-6}
    result = shopsim.run(document, "fifo", link="direct")
    jobs, operations = result.jobs.set_index("job"), result.operations.set_index(["job", "stage"])
    ready = jobs.release.to_dict()
    for index, (_, machines) in enumerate(STATIONS):
        free = [0.0] * machines
        for job in sorted(ready, key=ready.get):
            operation = operations.loc[job, f"S{index}"]
            ready[job] = max(ready[job], min(free)) + operation.end - operation.start
            free[free.index(min(free))] = ready[job]
    assert jobs.completion.to_dict() == pytest.approx(ready)
