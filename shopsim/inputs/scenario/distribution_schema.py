"""How distributions are written in a scenario file."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from shopsim.domain.distributions import Distribution, constant
from shopsim.inputs.scenario.fields import Amount, Positive, Section, Spread

Shape = Annotated[float, Field(ge=0.05, le=1e6)]


class Constant(Section):
    dist: Literal["constant"]
    value: Amount

    def build(self) -> Distribution:
        return constant(self.value)


class Uniform(Section):
    dist: Literal["uniform"]
    low: Amount
    high: Amount

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"has low {self.low:g} above high {self.high:g}")
        return self

    def build(self) -> Distribution:
        return Distribution("uniform", (self.low, self.high))


class Triangular(Section):
    dist: Literal["triangular"]
    low: Amount
    mode: Amount
    high: Amount

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise ValueError(f"needs low <= mode <= high, not {self.low:g}, {self.mode:g}, {self.high:g}")
        return self

    def build(self) -> Distribution:
        return Distribution("triangular", (self.low, self.mode, self.high))


class Exponential(Section):
    dist: Literal["exponential"]
    mean: Positive

    def build(self) -> Distribution:
        return Distribution("exponential", (self.mean,))


class Bell(Section):
    dist: Literal["normal", "lognormal"]
    mean: Positive
    sd: Amount | None = None
    cv: Spread | None = None

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if (self.sd is None) == (self.cv is None):
            raise ValueError("needs either sd or cv")
        return self

    def build(self) -> Distribution:
        cv = self.cv or (self.sd or 0) / self.mean
        if not cv:
            return constant(self.mean)
        return Distribution(self.dist, (self.mean, cv * self.mean if self.dist == "normal" else cv))


class Skewed(Section):
    dist: Literal["gamma", "weibull"]
    shape: Shape | None = None
    scale: Positive | None = None
    mean: Positive | None = None
    cv: Annotated[float, Field(ge=0.001, le=4)] | None = None

    @model_validator(mode="after")
    def _form_and_size(self) -> Self:
        if (self.shape is None) == (self.cv is None) or (self.scale is None) == (self.mean is None):
            raise ValueError("needs either shape or cv, and either scale or mean")
        return self

    def build(self) -> Distribution:
        shape = self.shape or self._shape_for(self.cv or 1)
        scale = self.scale or (self.mean or 1) / Distribution(self.dist, (shape, 1)).mean
        return Distribution(self.dist, (shape, scale))

    def _shape_for(self, cv: float) -> float:
        if self.dist == "gamma":
            return 1 / cv**2
        from scipy.optimize import brentq

        target = math.log1p(cv**2)
        return float(brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - target, 0.05, 1e4))


class Choice(Section):
    dist: Literal["choice", "empirical"]
    values: list[Amount] = Field(min_length=1)
    shares: list[Annotated[float, Field(ge=0, le=1e12)]] | None = None

    @model_validator(mode="after")
    def _matching(self) -> Self:
        if self.shares is not None and (len(self.shares) != len(self.values) or not any(self.shares)):
            raise ValueError(f"needs {len(self.values)} shares, one per value and not all 0")
        return self

    def build(self) -> Distribution:
        shares = self.shares or [1.0] * len(self.values)
        total = sum(shares)
        return Distribution("choice", tuple(self.values), tuple(share / total for share in shares))


FAMILIES = {
    "constant": Constant,
    "uniform": Uniform,
    "triangular": Triangular,
    "normal": Bell,
    "exponential": Exponential,
    "lognormal": Bell,
    "gamma": Skewed,
    "weibull": Skewed,
    "choice": Choice,
    "empirical": Choice,
}


def _family(value: Any) -> str | None:
    if not isinstance(value, dict):
        return "<plain>"
    model = FAMILIES.get(str(value.get("dist")).lower())
    return f"<{model.__name__}>" if model else None


Random = Annotated[
    Annotated[Amount, Tag("<plain>")]
    | Annotated[Constant, Tag("<Constant>")]
    | Annotated[Uniform, Tag("<Uniform>")]
    | Annotated[Triangular, Tag("<Triangular>")]
    | Annotated[Exponential, Tag("<Exponential>")]
    | Annotated[Bell, Tag("<Bell>")]
    | Annotated[Skewed, Tag("<Skewed>")]
    | Annotated[Choice, Tag("<Choice>")],
    Discriminator(_family, custom_error_type="family", custom_error_message="is no distribution"),
]


def distribution(value: Random) -> Distribution:
    return constant(value) if isinstance(value, float | int) else value.build()
