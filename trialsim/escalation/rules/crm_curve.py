"""The CRM's dose-toxicity curve, which its skeleton, its posterior and its safety stop share.

A dose with the prior guess s has the coded value x = log s under the power model, and
x = logit s − c under the logistic model. The slope a multiplies that, so the dose's chance of a DLT
is exp(a × x) = sᵃ, or expit(c + a × x).
"""

import math
from typing import Any

import numpy as np


def coded_value(toxicity: float, is_logistic: bool, intercept: float) -> float:
    """The value of a × x at which the chance of a DLT is `toxicity`."""
    if is_logistic:
        return math.log(toxicity / (1 - toxicity)) - intercept
    return math.log(toxicity)


def log_toxicity(coded: Any, is_logistic: bool, intercept: float) -> Any:
    """The log of the chance of a DLT where a × x is `coded`, which may be an array."""
    if is_logistic:
        return -np.logaddexp(0.0, -(intercept + coded))
    return coded
