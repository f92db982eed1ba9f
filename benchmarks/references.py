"""The best rule for each shop, with its options tuned: python benchmarks/references.py [SHOP ...]

The results stand in references.json, where the benchmarks of policies find them. A shop that is missing there is tuned.
"""

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from replications import GENERATED_SHOPS, NINE_SHOPS, Runner, mean_operation, scenario

from shopsim.control.spec import PolicySpec

_SEEDS, _ORDERS = 16, 3600  # to tune on; a small shop gets as many seeds as make so many orders
_FILE = Path(__file__).with_name("references.json")
_FINALISTS, _FINAL_ROUND = 3, 4  # rules, and how many times the seeds they meet on, as they are often close
_FACTOR = 1.5  # by which a number moves

Options = Mapping[str, Any]

_STARTS: list[tuple[str, Options]] = [
    *((name, {}) for name in ("fifo", "spt", "wspt", "edd", "cr")),
    ("slack", {"lead": 1.5}),
    ("mod", {"lead": 1}),
    ("mod", {"lead": 2}),
    ("atcs", {"k": 2, "lead": 1.5, "k2": 1}),  # without setups it is `atc`
    ("atcs", {"k": 6, "lead": 2.2, "k2": 0.44}),
    ("2pt+winq+npt", {"pt": 2, "winq": 1, "npt": 1}),
    ("hildebrandt", {"mean_time": 25}),
    ("ferreira", {"variant": 1, "mean_time": 25}),
    ("ferreira", {"variant": 2}),
]


def reference(shop: str, freeze: float = 0) -> str:
    """As a spec."""
    key, known = f"{shop}, frozen {freeze:g}" if freeze else shop, json.loads(_FILE.read_text())
    if key not in known:
        best = _Tuner(_runner(), shop, freeze).best()
        known = json.loads(_FILE.read_text()) | {key: best}
        _FILE.write_text(json.dumps(known, indent=2) + "\n")
    return known[key]


@cache
def _runner() -> Runner:
    return Runner("references")


class _Tuner:
    """Every rule from a coarse start. The options of the best three then move one at a time, for as long as that helps.

    A frozen rule takes ten times as long, and so does any in a no-wait shop. Those are tuned on half the seeds.
    As that leaves more to luck, a frozen rule must also beat the one that is best without a freeze.
    """

    def __init__(self, runner: Runner, shop: str, freeze: float) -> None:
        self._runner = runner
        self._name = shop
        self._shop = scenario(shop).shop
        self._fixed = {"freeze": freeze} if freeze else {}
        self._is_slow = bool(freeze) or self._shop.no_wait
        self._seeds = range(max(_SEEDS, _ORDERS // scenario(shop).job_count) // (2 if self._is_slow else 1))

    def best(self) -> str:
        starts = [(name, {**options, **more}) for name, options in _STARTS for more in self._coarse_options(name)]
        ranked = self._ranked(starts, self._seeds[: len(self._seeds) * 3 // 8])
        finalists = list({name: (name, options) for name, options in reversed(ranked)}.values())
        finalists = sorted(finalists, key=ranked.index)[: 2 if self._is_slow else _FINALISTS]
        refined = [self._refined(*own) for own in finalists]
        if self._fixed:
            unfrozen = PolicySpec.parse(reference(self._name))
            refined.append((unfrozen.name, unfrozen.options))
        return self._spec(*self._ranked(refined, range(_FINAL_ROUND * len(self._seeds)))[0])

    def _coarse_options(self, name: str) -> Iterator[Options]:
        shop, choices = self._shop, dict[str, Sequence[Any]]()
        if shop.no_wait:
            choices |= {"wait": (2,), "fill_gaps": (False, True)}
        elif self._machines_differ():
            choices["wait"] = (1, 2)
        if shop.timetables() and "working_time" in PolicySpec(name).option_names():
            choices["working_time"] = (False, True)
        if shop.has_batches:
            choices["min_batch"] = (1,)
        if shop.no_wait and not self._fixed:  # booking jobs ahead can pay there
            choices["freeze"] = (0, mean_operation(self._name))
        return (dict(zip(choices, values, strict=True)) for values in product(*choices.values()))

    def _machines_differ(self) -> bool:
        """Whether it can pay to wait for another one, which shows in a run."""
        found = self._runner.run(self._name, ["fifo:wait=0", "fifo:wait=3"], self._seeds[:1])
        return len({runs.objective[0] for runs in found.values()}) > 1

    def _refined(self, name: str, options: Options) -> tuple[str, Options]:
        while True:
            before = options
            for key in before:
                near = [(name, {**options, key: value}) for value in self._near(key, options[key])]
                options = self._ranked([(name, options), *near], self._seeds)[0][1]
            if options == before:
                return name, options

    def _near(self, key: str, value: Any) -> list[Any]:
        if key == "variant" or (key == "k2" and not (self._shop.no_wait or any(s.setup for s in self._shop.stages))):
            return []
        if key == "min_batch":
            return [own for own in (value - 1, value + 1) if 1 <= own <= max(s.batch for s in self._shop.stages)]
        if isinstance(value, bool):
            return [not value]
        return [float(f"{own:.2g}") for own in (value / _FACTOR, value * _FACTOR) if 0.02 < own < 100]

    def _ranked(self, rules: list[tuple[str, Options]], seeds: Sequence[int]) -> list[tuple[str, Options]]:
        found = self._runner.run(self._name, [self._spec(*rule) for rule in rules], seeds)
        return sorted(rules, key=lambda rule: found[self._spec(*rule)].objective.mean())

    def _spec(self, name: str, options: Options) -> str:
        texts = {
            key: str(own).lower() if isinstance(own, bool | str) else f"{own:g}"
            for key, own in {**options, **self._fixed}.items()
        }
        return str(PolicySpec(name, texts))


if __name__ == "__main__":
    for name in sys.argv[1:] or (*NINE_SHOPS, "order-book", *GENERATED_SHOPS):
        print(name, reference(name), flush=True)
