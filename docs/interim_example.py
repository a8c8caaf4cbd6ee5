"""Simulate examples/neuropathic-pain-interim.csv: python docs/interim_example.py"""

import csv
from pathlib import Path

import numpy as np

EXAMPLE = Path(__file__).parents[1] / "examples" / "neuropathic-pain-interim.csv"
# A late rise in efficacy and the example's 'moderate' profile, at its first look.
ARMS = ("placebo", 6, 9, 12, 15, 18, "comparator")
EFFECTS, RATES = (0, 0.08, 0.22, 0.5, 1, 1.5, 1), (0.1, 0.15, 0.175, 0.2, 0.25, 0.3, 0.2)
ENROLLED, A_MONTH, BUILT_UP = 210, 20, np.array([0.54, 0.84, 1])

if __name__ == "__main__":
    rng, gaps = np.random.default_rng(4), abs(np.subtract.outer(range(3), range(3)))
    with EXAMPLE.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["patient", "dose", "month 1", "month 2", "month 3", "not tolerated"])
        for patient in range(ENROLLED):
            arm, seen = patient % len(ARMS), min((ENROLLED - 1 - patient) // A_MONTH, 3)
            noise = rng.multivariate_normal(np.zeros(3), 4 * (0.6 + 0.4 * 0.4**gaps))
            responses = [f"{each:.2f}" for each in BUILT_UP * (1.5 + EFFECTS[arm] + noise)]
            cells = [*responses, "yes" if rng.random() < RATES[arm] else "no"][: seen + (seen == 3)]
            writer.writerow([f"SIM-{patient + 1:03}", ARMS[arm], *cells, *[""] * (4 - len(cells))])
