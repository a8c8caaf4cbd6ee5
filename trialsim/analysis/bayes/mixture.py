"""Summaries of a posterior that is a weighted mixture of normals."""

from trialsim.analysis.model import NO_CONTRASTS, Fit
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.vector_math import f32, f64
from trialsim.vectors import WIDTH, Vector, load, maximum, minimum, sqrt, sum_of, vector_of, where


@kernel
def summarise_mixture(weight: Array, mean: Array, variance: Array, cells: int, result: Fit) -> None:
    """`mean` and `variance` are by arm and cell. In a cell, doses are independent of controls.

    Cells of no weight fill up the last vector.
    """
    for arm in range(len(result.mean)):
        total = vector_of(0, f64)
        for cell in range(0, cells, WIDTH):
            total += load(weight, cell) * load(mean, (arm, cell))
        centre, total = sum_of(total), vector_of(0, f64)
        for cell in range(0, cells, WIDTH):
            distance = load(mean, (arm, cell)) - centre
            total += load(weight, cell) * (load(variance, (arm, cell)) + distance * distance)
        result.mean[arm], result.variance[arm] = centre, sum_of(total)
    for row in range(0 if result.task[0] == NO_CONTRASTS else len(result.contrast_arm)):
        control, margin = result.contrast_arm[row], result.contrast_margin[row]
        for dose in range(result.prob_contrast.shape[1]):
            total = vector_of(0, f64)
            for cell in range(0, cells, WIDTH):
                lead = load(mean, (dose + 1, cell)) - load(mean, (control, cell)) - margin
                spread = load(variance, (dose + 1, cell)) + load(variance, (control, cell))
                z = vector_of(lead, f32) / sqrt(vector_of(spread, f32))
                total += load(weight, cell) * vector_of(_normal_cdf(z), f64)
            result.prob_contrast[row, dose] = sum_of(total)


@kernel
def _normal_cdf(z: Vector) -> Vector:
    """Abramowitz and Stegun 26.2.19, good to 3e-7: the tail is ½ (1 + excess)⁻¹⁶."""
    x = minimum(maximum(z, 0 - z), 10)
    high_terms = 0.0000380036 + x * (0.0000488906 + x * 0.0000053830)
    excess = x * (0.0498673470 + x * (0.0211410061 + x * (0.0032776263 + x * high_terms)))
    for _ in range(4):  # squares 1 + excess, and keeps the digits of a small excess
        excess = excess * (2 + excess)
    tail = 0.5 / (1 + excess)
    return where(z > 0, 1 - tail, tail)
