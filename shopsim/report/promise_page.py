"""A promise in words, and its report."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from shopsim.domain.demand import Kept
from shopsim.domain.timescale import TimeScale
from shopsim.report.gantt import axis, axis_title
from shopsim.report.page import render
from shopsim.report.words import chance_of, counted, duration, listed, moment, percent

_MOST_DELAYED = 10  # of the orders that are not endangered
_LARGE_FALL = 0.05  # of an order's share of runs on time
_Row = Sequence[str]


class Evidence(NamedTuple):
    """What the runs are enough to show."""

    percents: Sequence[int]  # the chances for which they give a date
    can_clear: bool  # whether an order that is surely made late would be found
    delayed: Collection[str]  # the orders that are delayed beyond doubt


class PromiseText:
    def __init__(
        self,
        summary: Mapping[str, Any],
        scale: TimeScale,
        others: Sequence[Mapping[str, Any]],
        evidence: Evidence,
        kept_of: Callable[[str], Kept],
    ) -> None:
        """`others` are the rows of orders.csv."""
        self.summary = summary
        self.scale = scale
        self._is_random: bool = summary["random"]
        self._others = others
        self._evidence = evidence
        self._kept_of = kept_of

    def answer(self) -> list[str]:
        """Sentences, the first of which is the headline."""
        return [self._date(), *self._due_date(), *self._danger(), *self._delays()]

    def dates(self) -> dict[int, float | None]:
        """By percent, those that the runs can show. A shop without chance has none."""
        return {
            chance: self.summary["completion"][f"p{chance}"] for chance in self._evidence.percents if self._is_random
        }

    def tables(self) -> list[list[_Row]]:
        """The dates, and the endangered orders. Each has a row of headings."""
        dates = [(f"{chance}%", self._when(date)) for chance, date in self.dates().items()]
        return [[("Chance", "Done by"), *dates], self._orders("Endangered", self.summary["delayed"])]

    def others_delayed(self) -> list[_Row]:
        """Those that are delayed most without being endangered, under a row of headings."""
        return self._orders("Order", sorted(self._delayed(), key=lambda other: -other["mean_delay"])[:_MOST_DELAYED])

    def _date(self) -> str:
        order, date = self.summary["order"], self.summary["completion"]["p80"]
        if not self._is_random:
            outcome = "is scrapped or cancelled" if date is None else f"is done by {self._when(date)}"
            policy = self.summary["policy"]
            return f"Order {order} {outcome}. Nothing in this shop is random, so this is one run of {policy}."
        if date is None:
            return f"No date can be promised for order {order} with a chance of 80%."
        if 80 not in self._evidence.percents:
            return (
                f"Order {order} is done by {self._when(date)} in {self._all_runs}, which is too little for a promise."
            )
        return f"Order {order} is done by {self._when(date)} with a chance of 80%."

    def _due_date(self) -> Iterator[str]:
        if (chance := self.summary["on_time"]) is None:
            return
        due = f"its due date, {self._when(self.summary['due'])}"
        if not self._is_random:
            yield f"It {'meets' if chance else 'misses'} {due}."
        elif chance in (0, 1):
            yield f"It {'meets' if chance else 'misses'} {due}, in {self._all_runs}."
        else:
            yield f"It meets {due}, with a chance of {chance_of(chance)}."

    def _danger(self) -> Iterator[str]:
        dated = [other for other in self._others if other["due"] is not None]
        if names := [other["job"] for other in self.summary["delayed"]]:
            yield f"It endangers {counted(len(names), 'order')}: {listed(names)}."
        elif dated and self._evidence.can_clear:
            yield f"It endangers no order{' beyond doubt' * self._is_random}."
        falls = [other["on_time_before"] - other["on_time_after"] for other in dated if not other["endangered"]]
        if not self._evidence.can_clear:
            yield f"The runs are too few to tell whether it endangers {'others' if names else 'any order'}."
        elif unclear := sum(round(fall, 9) >= _LARGE_FALL for fall in falls):
            orders = counted(unclear, "other order" if names else "order")
            yield f"For {orders} the share of runs on time falls by 5 points or more, but that may be chance."

    def _delays(self) -> Iterator[str]:
        late = [other for other in self._delayed() if other["due"] is not None and other["on_time_before"] < 0.5]
        if delays := [other["mean_delay"] for other in late]:
            orders = "1 order that is" if len(delays) == 1 else f"{len(delays):,} orders that are"
            longest = "up to " * (len(delays) > 1) + duration(max(delays), self.scale.unit)
            if self._is_random:
                yield f"It delays {orders} mostly late anyway, by {longest} on average."
            else:
                yield f"It delays {orders} late anyway, by {longest}."

    def _delayed(self) -> list[Mapping[str, Any]]:
        """Beyond doubt, and without being endangered."""
        sure = (other for other in self._others if other["job"] in self._evidence.delayed)
        return [other for other in sure if not other["endangered"] and other["mean_delay"] > 0]

    @property
    def _all_runs(self) -> str:
        runs = self.summary["replications"]
        return "the one run" if runs == 1 else f"all {runs:,} runs"

    def _orders(self, heading: str, orders: Sequence[Mapping[str, Any]]) -> list[_Row]:
        kept = [dict(self._kept_of(order["job"])) for order in orders]
        extras = list(dict.fromkeys(name for cells in kept for name in cells))
        longest = max((order["mean_delay"] or 0 for order in orders), default=0)
        delay_heading = "Mean delay" if self._is_random else "Delay"
        rows: list[_Row] = [(heading, *extras, "Due", "On time without it", "With it", delay_heading)]
        for order, cells in zip(orders, kept, strict=True):
            due = "" if order["due"] is None else self._when(order["due"])
            shares = [self._share(order[key]) if due else "" for key in ("on_time_before", "on_time_after")]
            delay = order["mean_delay"]
            delay = "" if delay is None else duration(abs(delay), self.scale.unit, longest) + " earlier" * (delay < 0)
            rows.append((order["job"], *(cells.get(name, "") for name in extras), due, *shares, delay))
        return rows

    def _share(self, on_time: float) -> str:
        return percent(on_time) if self._is_random else "yes" if on_time else "no"

    def _when(self, time: float | None) -> str:
        return "never" if time is None else moment(self.scale.ticks(time), self.scale)


def promise_page(text: PromiseText, completions: Sequence[float]) -> str:
    """`completions` has the new order's in each run; infinity stands for never."""
    summary, scale = text.summary, text.scale
    at = axis(scale)

    def position(time: float | None) -> float | None:
        return None if time is None else at(scale.ticks(time))

    data = {
        "completions": [position(end) for end in sorted(completions) if end < math.inf and summary["random"]],
        "runs": len(completions),
        "dates": [[chance, position(date)] for chance, date in text.dates().items() if date is not None],
        "due": position(summary["due"]),
        "dated": scale.start is not None,
        "unit": axis_title(scale),
    }
    return render("promise.html", title=summary["scenario"], summary=summary, text=text, data=data)
