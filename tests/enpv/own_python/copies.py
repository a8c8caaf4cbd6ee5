"""The example's functions, and real data for them."""

import runpy
from types import SimpleNamespace

import numpy as np
import pandas as pd

from tests.studies import EXAMPLE, ROOT

OWN = SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / "own_python.py")))
INTERIM_DATA = EXAMPLE.with_name("neuropathic-pain-interim.csv")


def finished_trial(effects=(0.1, 0.3, 0.5, 0.8, 0.9), each=60):
    """A row for each patient of the example's design."""
    rng = np.random.default_rng(4)
    arms = ["placebo", 6, 9, 12, 15, 18, "comparator"]
    noise = rng.normal(0, 2, (len(arms), each))
    means = 1.5 + np.array([0, *effects, 1])[:, None]
    return pd.DataFrame(
        {
            "dose": np.repeat(np.array(arms, object), each),
            "response": (means + noise - noise.mean(1, keepdims=True)).ravel(),
            "toxicity": (rng.random(noise.size) < 0.15).astype(int),
        }
    )
