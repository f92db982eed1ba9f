"""The built-in rules must complete every job when release 0.1.0 did, given the same scenario and seed.

Each line of completions.jsonl holds a scenario, a seed and a digest for each rule, made by that release: its five
examples with fewer arrivals, and random shops that mix its features. Never regenerate it. It has no no-wait shop
with a calendar, as the results of those have been corrected.
"""

import hashlib
import json
from pathlib import Path

import pytest

from shopsim import load_scenario, run

_LINES = (Path(__file__).with_name("stored") / "format-1" / "completions.jsonl").read_text().splitlines()
CASES = [json.loads(line) for line in _LINES]


def digest(scenario, rule, seed):
    jobs = run(scenario, rule, seed=seed, link="direct").jobs.dropna(subset="completion")
    lines = sorted(f"{job} {end:.6f}" for job, end in zip(jobs.job, jobs.completion, strict=True))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:8]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_rules_give_the_released_completions(case):
    scenario = load_scenario(case["scenario"])
    assert {rule: digest(scenario, rule, case["seed"]) for rule in case["digests"]} == case["digests"]
