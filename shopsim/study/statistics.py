"""Intervals from replications. NaN stands for a replication that has no value."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit  # scipy.stats would take a second to import

from shopsim.domain.distributions import Floats


class Estimate(NamedTuple):
    """With fewer than two values there is no interval."""

    n: int
    mean: float | None
    ci_low: float | None = None
    ci_high: float | None = None
    p_value: float | None = None  # of the true mean being 0

    @property
    def half_width(self) -> float:
        return np.inf if self.ci_high is None or self.mean is None else self.ci_high - self.mean

    def within(self, least: float, most: float) -> "Estimate":
        """Without the part of the interval in which the true mean cannot lie."""
        if self.ci_low is None or self.ci_high is None:
            return self
        return self._replace(ci_low=max(self.ci_low, least), ci_high=min(self.ci_high, most))

    @property
    def sign(self) -> int:
        """1 or -1 if the whole interval lies on that side of 0; else 0."""
        if self.ci_low is None or self.ci_high is None:
            return 0
        return (self.ci_low > 0) - (self.ci_high < 0)


def estimate(values: Floats, confidence: float, comparisons: int = 1) -> Estimate:
    """Student's t interval. By Bonferroni's correction, that many `comparisons` hold together."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Estimate(len(values), float(values[0]) if len(values) else None)
    if values.min() == values.max():
        same = float(values[0])
        return Estimate(len(values), same, same, same, float(same == 0))
    mean, error = float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))
    half = error * -float(stdtrit(len(values) - 1, (1 - confidence) / comparisons / 2))
    p_value = min(1.0, 2 * comparisons * float(stdtr(len(values) - 1, -abs(mean) / error)))
    return Estimate(len(values), mean, mean - half, mean + half, p_value)


def known(values: Floats) -> Estimate:
    """For a shop without chance, where all values are the same and there is nothing to test."""
    values = values[~np.isnan(values)]
    same = float(values[0]) if len(values) else None
    return Estimate(len(values), same, same, same)


def proportion(hits: int, count: int, confidence: float) -> tuple[float, float, float]:
    """The share, and Wilson's interval for it."""
    share, z = hits / count, float(ndtri(0.5 + 0.5 * confidence))
    centre = (2 * hits + z**2) / (2 * (count + z**2))
    half = z / (2 * (count + z**2)) * math.sqrt(4 * hits * (1 - share) + z**2)
    return share, centre - half if hits else 0.0, centre + half if hits < count else 1.0
