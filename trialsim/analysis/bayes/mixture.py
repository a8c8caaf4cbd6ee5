"""Summaries of a posterior that is a weighted mixture of normals."""

import math

from trialsim.analysis.model import Fit
from trialsim.compiled import kernel
from trialsim.estimates import Array


@kernel
def summarise_mixture(weight: Array, mean: Array, variance: Array, result: Fit) -> None:
    """`mean` and `variance` are by arm and cell. In a cell, doses are independent of controls."""
    for arm in range(len(result.mean)):
        means, variances = mean[arm], variance[arm]
        centre, total_variance = 0.0, 0.0
        for cell in range(len(weight)):
            centre += weight[cell] * means[cell]
        for cell in range(len(weight)):
            total_variance += weight[cell] * (variances[cell] + (means[cell] - centre) ** 2)
        result.mean[arm], result.variance[arm] = centre, total_variance
    for row in range(len(result.contrast_arm)):
        control, margin = result.contrast_arm[row], result.contrast_margin[row]
        control_means, control_variances = mean[control], variance[control]
        for dose in range(result.prob_contrast.shape[1]):
            means, variances = mean[dose + 1], variance[dose + 1]
            probability = 0.0
            for cell in range(len(weight)):
                lead = means[cell] - control_means[cell] - margin
                sd = math.sqrt(variances[cell] + control_variances[cell])
                probability += weight[cell] * _normal_cdf(lead / sd)
            result.prob_contrast[row, dose] = probability


@kernel
def _normal_cdf(z: float) -> float:
    """Abramowitz and Stegun 26.2.19, good to 2e-7. Unlike erf, it vectorises."""
    x = abs(z)
    x = x if x < 10.0 else 10.0
    high_terms = 0.0000380036 + x * (0.0000488906 + x * 0.0000053830)
    base = 1 + x * (0.0498673470 + x * (0.0211410061 + x * (0.0032776263 + x * high_terms)))
    for _ in range(4):
        base *= base
    tail = 0.5 / base
    return 1 - tail if z > 0 else tail
