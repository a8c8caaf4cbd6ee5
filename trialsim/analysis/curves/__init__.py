"""The Bayesian dose-response models. docs/architecture.md shows how to add one."""

from importlib import import_module

from trialsim.analysis.curves.table import Curve

_FILES = (
    "ndlm",
    "ndlm2",
    "independent",
    "emax",
    "sigmoid_emax",
)
CURVES: dict[str, Curve] = {name: import_module(f"{__name__}.{name}").CURVE for name in _FILES}
