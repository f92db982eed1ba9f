"""A promise in words, and its report."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from shopsim.domain.demand import Kept
from shopsim.domain.timescale import TimeScale
from shopsim.report.gantt import axis, axis_title
from shopsim.report.page import render
from shopsim.report.words import counted, duration, listed, moment, percent

_MOST_DELAYED = 10  # of the orders that are not endangered
_Row = Sequence[str]


class PromiseText:
    def __init__(
        self,
        summary: Mapping[str, Any],
        scale: TimeScale,
        others: Sequence[Mapping[str, Any]],
        kept_of: Callable[[str], Kept],
    ) -> None:
        """`others` are the rows of orders.csv."""
        self.summary = summary
        self.scale = scale
        self._others = others
        self._kept_of = kept_of

    def answer(self) -> list[str]:
        """Sentences, the first of which is the headline."""
        order, date, due = self.summary["order"], self.summary["completion"]["p80"], self.summary["due"]
        if date is None:
            sentences = [f"No date can be promised for order {order} with a chance of 80%."]
        else:
            sentences = [f"Order {order} is done by {self._when(date)} with a chance of 80%."]
        if due is not None:
            share = percent(self.summary["on_time"])
            sentences.append(f"It meets its due date, {self._when(due)}, in {share} of the runs.")
        return [*sentences, *self._danger()]

    def tables(self) -> list[list[_Row]]:
        """The dates, and the endangered orders. Each has a row of headings."""
        dates = [(f"{key[1:]}%", self._when(date)) for key, date in self.summary["completion"].items()]
        return [[("Chance", "Done by"), *dates], self._orders("Endangered", self.summary["delayed"])]

    def others_delayed(self) -> list[_Row]:
        """Those that are delayed most without being endangered, under a row of headings."""
        delayed = [own for own in self._others if not own["endangered"] and (own["mean_delay"] or 0) > 0]
        return self._orders("Order", sorted(delayed, key=lambda own: -own["mean_delay"])[:_MOST_DELAYED])

    def _danger(self) -> list[str]:
        dated = [own for own in self._others if own["due"] is not None]
        if not dated:
            return []
        names = [own["job"] for own in self.summary["delayed"]]
        victims = f"{counted(len(names), 'order')}: {listed(names)}" if names else "no order"
        sentences = [f"It endangers {victims}."]
        late_anyway = [own["mean_delay"] for own in dated if own["on_time_before"] < 0.5 and not own["endangered"]]
        if delays := [delay for delay in late_anyway if (delay or 0) > 0]:
            orders = "1 order that is" if len(delays) == 1 else f"{len(delays):,} orders that are"
            longest = "up to " * (len(delays) > 1) + duration(max(delays), self.scale.unit)
            sentences.append(f"It delays {orders} mostly late anyway, by {longest} on average.")
        return sentences

    def _orders(self, heading: str, orders: Sequence[Mapping[str, Any]]) -> list[_Row]:
        kept = [dict(self._kept_of(own["job"])) for own in orders]
        extras = list(dict.fromkeys(name for own in kept for name in own))
        longest = max((own["mean_delay"] or 0 for own in orders), default=0)
        rows: list[_Row] = [(heading, *extras, "Due", "On time without it", "With it", "Mean delay")]
        for own, cells in zip(orders, kept, strict=True):
            due = "" if own["due"] is None else self._when(own["due"])
            chances = [percent(own[key]) if due else "" for key in ("on_time_before", "on_time_after")]
            delay = own["mean_delay"]
            delay = "" if delay is None else duration(abs(delay), self.scale.unit, longest) + " earlier" * (delay < 0)
            rows.append((own["job"], *(cells.get(name, "") for name in extras), due, *chances, delay))
        return rows

    def _when(self, time: float | None) -> str:
        return "never" if time is None else moment(self.scale.ticks(time), self.scale)


def promise_page(text: PromiseText, completions: Sequence[float]) -> str:
    """`completions` has the new order's in each run; infinity stands for never."""
    summary, scale = text.summary, text.scale
    at = axis(scale)

    def position(time: float | None) -> float | None:
        return None if time is None else at(scale.ticks(time))

    data = {
        "completions": [position(end) for end in sorted(completions) if end < math.inf],
        "runs": len(completions),
        "dates": [[int(key[1:]), position(date)] for key, date in summary["completion"].items() if date is not None],
        "due": position(summary["due"]),
        "dated": scale.start is not None,
        "unit": axis_title(scale),
    }
    return render("promise.html", title=summary["scenario"], summary=summary, text=text, data=data)
