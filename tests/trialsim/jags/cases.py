"""The priors and data sets on which the models are compared with JAGS."""

from pathlib import Path

RECORDED = Path(__file__).parent / "recorded.jsonl"
CURVES = ("ndlm", "ndlm2", "independent", "emax", "sigmoid_emax")
MONTHS = {"continuous": [1, 2, 3], "binary": [0, 0.5, 1, 1.5, 2, 2.5, 3]}
MARGIN = {"continuous": 0.6, "binary": 0.15}
_SHAPE = {"ed50": {"median": 10, "log_sd": 1}, "hill": {"median": 1.5, "log_sd": 0.6}}
_RATE = {"mean": -0.5, "sd": 0.7}
PRIORS = {
    "continuous": {
        "placebo": {"mean": 1.5, "sd": 2},
        "comparator": {"mean": 2.5, "sd": 1},
        "sigma": {"centre": 2, "weight": 1},
        "independent": {"mean": 2, "sd": 2},
        "ndlm": {"first_dose": {"mean": 1.5, "sd": 2}, "tau": {"centre": 0.15, "weight": 2}},
        "ndlm2": {
            "first_dose": {"mean": 1.5, "sd": 2},
            "slope": {"mean": 0.02, "sd": 0.2},
            "tau": {"centre": 0.03, "weight": 2},
        },
        "emax": {"asymptote": {"mean": 0.5, "sd": 3}, **_SHAPE},
        "regression": {
            "intercept": {"mean": 0, "sd": 2},
            "slope": {"mean": 1, "sd": 1},
            "residual": {"centre": 1.2, "weight": 2},
        },
        "itp": {"rate_per_month": _RATE},
    },
    "binary": {
        "placebo": {"mean": -1.5, "sd": 1.5},
        "comparator": {"mean": 0, "sd": 1},
        "independent": {"mean": -0.5, "sd": 2},
        "ndlm": {"first_dose": {"mean": -1, "sd": 2}, "tau": {"centre": 0.2, "weight": 2}},
        "ndlm2": {
            "first_dose": {"mean": -1, "sd": 2},
            "slope": {"mean": 0.02, "sd": 0.2},
            "tau": {"centre": 0.03, "weight": 2},
        },
        "emax": {"asymptote": {"mean": 0.5, "sd": 3}, **_SHAPE},
        "bitp": {"rate_per_month": _RATE, "baseline": {"mean": -2, "sd": 1.5}, "patient_sd": 1},
    },
}
_FIVE = [6, 9, 12, 15, 18]
# Doses, patients by arm, and true means. Log odds are 1.5 × (mean − 2.7).
DATA_SETS = {
    "ordinary": (_FIVE, [40] * 6, [1.5, 2, 2.3, 2.5, 2.6, 2.7]),
    "flat, with a comparator": ([6, 12, 18], [25, 20, 20, 20, 15], [1.5, 1.5, 1.5, 1.5, 2.5]),
    "umbrella": (_FIVE, [30, 12, 35, 20, 8, 25], [1.5, 2.4, 3.3, 2.9, 2, 1.6]),
    "eight doses": (
        [1, 2, 4, 8, 12, 20, 40, 60],
        [20] * 9,
        [1.4, 1.7, 2, 2.6, 3, 3.3, 3.6, 3.7, 3.9],
    ),
    "sparse": (_FIVE, [6, 4, 3, 4, 3, 4], [1.5, 1.5, 2, 2.5, 3, 3.5]),
    "sparse, with an empty dose": (_FIVE, [8, 5, 0, 6, 5, 4], [0, 0, 0, 1, 3, 6]),
}
# The longitudinal models meet each data set with one of the curves.
PAIRS = [
    ("ordinary", "ndlm"),
    ("ordinary", "sigmoid_emax"),
    ("flat, with a comparator", "ndlm2"),
    ("umbrella", "independent"),
    ("eight doses", "independent"),
    ("eight doses", "emax"),
    ("sparse", "ndlm"),
    ("sparse, with an empty dose", "ndlm"),
    ("sparse, with an empty dose", "emax"),
]
# No Emax curve comes near these data. ITP and BITP are then off, and must say so.
STRAINED = ("sparse, with an empty dose", "emax")
