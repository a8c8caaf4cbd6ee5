"""The four families of distribution, one number at a time.

`enpv check` fits and describes distributions, and must start quickly, so nothing here uses SciPy.
"""

import math
from statistics import NormalDist
from typing import Literal, NamedTuple

FamilyName = Literal["normal", "lognormal", "uniform", "beta"]

_MOST_TERMS = 20_000
_BISECTIONS = 100


class Law(NamedTuple):
    """A distribution with all of its parameters known.

    | family    | first, second           | lower, upper                   |
    | normal    | mean, sd                | truncation points              |
    | lognormal | those of ln(X − lower)  | the shift, a truncation point  |
    | uniform   | not used                | the ends                       |
    | beta      | the two shapes          | the ends                       |
    """

    family: FamilyName
    first: float
    second: float
    lower: float
    upper: float

    def cdf(self, value: float) -> float:
        """Pr(X ≤ value)"""
        if not self.lower < value < self.upper:
            return float(value >= self.upper)
        if self.family in ("uniform", "beta"):
            share = (value - self.lower) / (self.upper - self.lower)
            return share if self.family == "uniform" else _beta_cdf(share, self.first, self.second)
        side, start, end = self._kept_part()
        return (normal_cdf(side * self.score(value)) - start) / (end - start)

    def quantile(self, probability: float) -> float:
        """For a probability strictly between 0 and 1."""
        if self.family == "uniform":
            return self.lower + probability * (self.upper - self.lower)
        if self.family == "beta":
            low, high = self.lower, self.upper
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if self.cdf(middle) < probability else (low, middle)
            return high
        side, start, end = self._kept_part()
        inside = min(max(start + probability * (end - start), 1e-300), 1 - 1e-16)
        value = self.first + self.second * side * NormalDist().inv_cdf(inside)
        if self.family == "lognormal":
            value = self.lower + math.exp(value)
        return min(max(value, self.lower), self.upper)

    def score(self, value: float) -> float:
        """Normal and lognormal: the standard normal that gives this value."""
        if self.family == "lognormal":
            value = math.log(value - self.lower) if value > self.lower else -math.inf
        return (value - self.first) / self.second

    def _kept_part(self) -> tuple[int, float, float]:
        """The normal's distribution function at each truncation point.

        A part that lies wholly in the upper tail is mirrored, since the lower tail keeps its
        digits. The first number is then −1.
        """
        low, high = self.score(self.lower), self.score(self.upper)
        side = -1 if low > 0 else 1
        return side, normal_cdf(side * low), normal_cdf(side * high)


def normal_cdf(score: float) -> float:
    return math.erfc(-score / math.sqrt(2)) / 2


def _beta_cdf(x: float, a: float, b: float) -> float:
    """The regularised incomplete beta function, by its continued fraction (DLMF 8.17.22)."""
    if not 0 < x < 1:
        return float(x >= 1)
    mirrored = x > (a + 1) / (a + b + 2)  # the fraction converges quickly only below this point
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    front = math.exp(min(a * math.log(x) + b * math.log1p(-x) - log_beta, 700))
    if mirrored:
        x, a, b = 1 - x, b, a
    # Lentz's method keeps the ratios of successive numerators and of successive denominators.
    fraction, numerators, denominators = 1.0, 1.0, 0.0
    for term in range(1, _MOST_TERMS):
        m = term // 2
        top = -(a + m) * (a + b + m) if term % 2 else m * (b - m)
        coefficient = top * x / ((a + term - 1) * (a + term))
        numerators = (1 + coefficient / numerators) or 1e-300
        denominators = 1 / ((1 + coefficient * denominators) or 1e-300)
        fraction *= numerators * denominators
        if abs(numerators * denominators - 1) < 1e-15:
            break
    tail = min(max(front / (a * fraction), 0.0), 1.0)
    return 1 - tail if mirrored else tail
