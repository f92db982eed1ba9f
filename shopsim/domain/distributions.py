"""Probability distributions as plain values. Nothing here draws a random number."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Family = Literal[
    "constant", "uniform", "triangular", "normal", "exponential", "lognormal", "gamma", "weibull", "choice"
]


@dataclass(frozen=True)
class Distribution:
    """A family and its parameters, in the scenario's unit.

    constant (value); uniform (low, high); triangular (low, mode, high); normal (mean, sd), truncated
    at 0; exponential (mean); lognormal (mean, cv); gamma and weibull (shape, scale); choice (values),
    with `shares` that sum to 1.
    """

    family: Family
    parameters: tuple[float, ...]
    shares: tuple[float, ...] = ()

    @cached_property
    def mean(self) -> float:
        p = self.parameters
        match self.family:
            case "constant" | "exponential" | "lognormal":
                return p[0]
            case "uniform" | "triangular":
                return sum(p) / len(p)
            case "normal":
                z = p[0] / p[1]
                return p[0] + p[1] * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / normal_cdf(z)
            case "gamma":
                return p[0] * p[1]
            case "weibull":
                return p[1] * math.gamma(1 + 1 / p[0])
            case "choice":
                return sum(value * share for value, share in zip(p, self.shares, strict=True))

    def quantile(self, u: Floats) -> Floats:
        """The inverse CDF, for u in (0, 1). Sampling through it keeps luck aligned across variants."""
        return np.asarray(self._quantile(u), dtype=np.float64)

    def _quantile(self, u: Floats) -> object:
        p = self.parameters
        match self.family:
            case "constant":
                return np.full(len(u), p[0])
            case "uniform":
                return p[0] + (p[1] - p[0]) * u
            case "triangular":
                low, mode, high = p
                rising = low + np.sqrt(u * (high - low) * (mode - low))
                falling = high - np.sqrt((1 - u) * (high - low) * (high - mode))
                return np.where(u * (high - low) < mode - low, rising, falling)
            case "exponential":
                return -p[0] * np.log1p(-u)
            case "weibull":
                return p[1] * (-np.log1p(-u)) ** (1 / p[0])
            case "choice":
                return np.array(p)[np.searchsorted(np.cumsum(self.shares[:-1]), u, side="right")]

        from scipy.special import gammaincinv, ndtri

        match self.family:
            case "normal":
                return np.maximum(0, p[0] - p[1] * ndtri((1 - u) * normal_cdf(p[0] / p[1])))
            case "lognormal":
                sigma = lognormal_sigma(p[1])
                return p[0] * np.exp(sigma * ndtri(u) - sigma**2 / 2)
            case "gamma":
                return p[1] * gammaincinv(p[0], u)


def constant(value: float) -> Distribution:
    return Distribution("constant", (value,))


def normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


def lognormal_sigma(cv: float) -> float:
    """The standard deviation of the logarithm of a lognormal with this coefficient of variation."""
    return math.sqrt(math.log1p(cv * cv))
