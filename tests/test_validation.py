import numpy as np

from benchmarks.validation import checks


def test_the_simulator_agrees_with_queueing_theory_and_with_ciw():
    for check in checks(jobs=2500, replications=12):
        low, high = check.interval(0.995)
        assert low <= 0 <= high, check.name
        assert high - low < 0.35 * np.mean(check.reference), f"{check.name}: too wide to show anything"
