"""The result of `promise`."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from shopsim.control.spec import PolicySpec
from shopsim.domain.scenario import Scenario
from shopsim.journal.tables import Table, in_units
from shopsim.report.promise_page import Evidence, PromiseText, promise_page
from shopsim.report.words import counted
from shopsim.runs.kept import KeptColumns
from shopsim.storage import layout
from shopsim.storage.folder import ResultFolder, claim
from shopsim.study import promise_statistics as statistics
from shopsim.study.chance import has_chance, may_vary
from shopsim.study.promise_statistics import PERCENTS, Effect, Fates

if TYPE_CHECKING:
    import pandas as pd


class Promise:
    """What `promise` returns. Times are in the scenario's unit. docs/promise.md describes the fields."""

    def __init__(
        self,
        scenario: Scenario,
        order: str,
        policy: PolicySpec,
        seeds: range,
        engine: str,
        before: Fates,
        after: Fates,
        doubts: Sequence[str],
    ) -> None:
        """`scenario` and `after` have the new order. `doubts` are the warnings that have been announced."""
        self._scenario = scenario
        self._scale = scenario.shop.scale
        self._order = order
        self._policy = policy
        self._seeds = seeds
        self._engine = engine
        self._ends = after.completions[order]
        self._due = after.dues[order]
        # A policy may vary by itself, so the runs must agree too.
        self._is_random = has_chance(scenario) or not (before.runs_agree() and after.runs_agree())
        in_time = int(after.on_time[order].sum())
        self._on_time = None if self._due is None else statistics.chance_that_holds(in_time, len(seeds))
        self._effects = statistics.effects(before, after, self._is_random)
        self._dated = sum(effect.due is not None for effect in self._effects)
        self._evidence = Evidence(
            [percent for percent in PERCENTS if len(seeds) >= statistics.runs_needed(percent)],
            not self._is_random or not self._dated or len(seeds) >= statistics.runs_to_clear(self._dated),
            statistics.surely_delayed(before, after, self._is_random),
        )
        self._notes = list(self._caveats())
        self.warnings = [*self._notes, *doubts]
        self.completion = {f"p{percent}": statistics.date_that_holds(self._ends, percent) for percent in PERCENTS}
        self.delayed: list[dict[str, Any]] = [
            {key: value for key, value in effect._asdict().items() if key != "endangered"}
            for effect in self._effects
            if effect.endangered
        ]

    def __repr__(self) -> str:
        return f"<Promise: {self._text.answer()[0]}>"

    def _repr_html_(self) -> str:
        from shopsim.report.page import notebook_summary

        text = self._text
        return notebook_summary(self._scenario.shop.name, [*text.answer(), *self.warnings], *text.tables())

    @cached_property
    def orders(self) -> "pd.DataFrame":
        return self._orders().frame()

    @cached_property
    def completions(self) -> "pd.DataFrame":
        return self._completions().frame()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        scale = self._scale
        stamps = {key: None if end is None else scale.stamp(scale.ticks(end)) for key, end in self.completion.items()}
        return {
            **layout.heading("promise"),
            "scenario": self._scenario.shop.name,
            "order": self._order,
            "policy": str(self._policy),
            "seed": self._seeds.start,
            "replications": len(self._seeds),
            "random": self._is_random,
            "engine": self._engine,
            "time_unit": scale.unit,
            "completion": self.completion,
            **({"completion_at": stamps} if scale.start else {}),
            "due": self._due,
            "on_time": self._on_time,
            "delayed": self.delayed,
            "warnings": self.warnings,
            "versions": layout.versions(),
        }

    def save(self, directory: str | PathLike[str]) -> None:
        """Write the tables and the report. They may replace an earlier promise's, but no file of the user's."""
        with claim(directory, "promise", self._scenario.files) as folder:
            self._write(folder)

    def _write(self, folder: ResultFolder) -> None:
        files = layout.result_files(self.summary, {"orders": self._orders(), "completions": self._completions()})
        folder.write({**files, layout.REPORT: lambda: promise_page(self._text, self._ends.tolist())})

    @cached_property
    def _text(self) -> PromiseText:
        others = [effect._asdict() for effect in self._effects]
        return PromiseText(self.summary, self._scale, others, self._evidence, KeptColumns(self._scenario).of_order)

    def _caveats(self) -> Iterator[str]:
        runs = counted(len(self._seeds), "replication")
        if self._is_random:
            if PERCENTS[-1] not in self._evidence.percents:
                needed = statistics.runs_needed(PERCENTS[-1])
                yield f"{runs} cannot show a chance of {PERCENTS[-1]}%; that takes {needed}."
            if not self._evidence.can_clear:
                needed = statistics.runs_to_clear(self._dated)
                yield f"{runs} cannot show which orders are endangered; that takes at least {needed}."
            if never := int(np.isinf(self._ends).sum()):
                yield f"In {never:,} of {runs} the order is scrapped or cancelled, and so is never done."
        elif len(self._seeds) == 1 and may_vary(self._policy):
            yield f"{self._policy} may decide otherwise in another run."
        if self._due is None and self._dated:
            yield (
                "The order has no due date, so a policy that goes by due dates takes it last. "
                "Give it the date that the customer asks for, to see what that would cost."
            )

    def _orders(self) -> Table:
        ticks = self._scale.ticks
        rows = [own._replace(due=own.due and ticks(own.due)) for own in self._effects]
        return KeptColumns(self._scenario).add_to_orders(in_units(Table(Effect._fields, rows), self._scale, ["due"]))

    def _completions(self) -> Table:
        ends = (None if end == np.inf else self._scale.ticks(end) for end in self._ends.tolist())
        table = Table(("seed", "completion"), list(zip(self._seeds, ends, strict=True)))
        return in_units(table, self._scale, ["completion"])
