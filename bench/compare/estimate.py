"""Means and ratios with their 95% confidence intervals."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple


class Estimate(NamedTuple):
    value: float
    noise: float  # half the width of the interval

    def clear_of(self, limit: float) -> bool:
        """Whether the interval lies wholly on one side."""
        return abs(self.value - limit) > self.noise


def student(degrees: int) -> float:
    """The t distribution's 97.5th percentile, by its expansion about the normal's: within 1% from 3 degrees up."""
    z = statistics.NormalDist().inv_cdf(0.975)
    terms = (z, (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96, (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384)
    return float(sum(term / degrees**power for power, term in enumerate(terms)))


def mean(samples: Sequence[float]) -> Estimate:
    count = len(samples)
    noise = student(count - 1) * statistics.stdev(samples) / math.sqrt(count) if count > 1 else math.inf
    return Estimate(statistics.fmean(samples), noise)


def ratio(above: Sequence[float], below: Sequence[float]) -> Estimate:
    """The ratio of the means of paired samples. What a pair has in common, such as its luck, adds no noise."""
    value = statistics.fmean(above) / statistics.fmean(below)
    residuals = [a - value * b for a, b in zip(above, below, strict=True)]
    return Estimate(value, mean(residuals).noise / statistics.fmean(below))


def geometric_mean(ratios: Sequence[Estimate]) -> Estimate:
    """Of independent ratios."""
    value = statistics.geometric_mean(each.value for each in ratios)
    return Estimate(value, value * math.hypot(*(each.noise / each.value for each in ratios)) / len(ratios))
