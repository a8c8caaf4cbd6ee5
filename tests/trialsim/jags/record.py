"""Add the missing runs to recorded.jsonl: python -m tests.trialsim.jags.record

Needs Debian's jags, r-cran-rjags and r-cran-jsonlite, and for all runs about twenty minutes.
"""

import json
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from tests.trialsim import plain_patients
from tests.trialsim.jags import cases, models

ITERATIONS = {"continuous": 600_000, "binary": 300_000, "itp": 200_000, "bitp": 40_000}


def sample(model, data, iterations, width):
    """The draws of `out`, and the least effective sample size among them."""
    data = {key: np.asarray(value).tolist() for key, value in data.items()}
    job = {"model": model, "data": data, "iterations": iterations, "thin": iterations // 40_000}
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "job.json"), Path(folder, "draws")
        source.write_text(json.dumps(job), encoding="utf-8")
        command = ["Rscript", Path(__file__).parent / "sample.R", source, target]
        effective = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
        return np.fromfile(target).reshape(-1, width), float(effective)


def patients(endpoint, name):
    """Half of each arm are unfinished."""
    _, sizes, means = cases.DATA_SETS[name]
    rng = np.random.default_rng(list(cases.DATA_SETS).index(name))
    months, arms = cases.MONTHS[endpoint], len(sizes)
    arm, rates = np.repeat(np.arange(arms), sizes), np.full(arms, -0.75)
    if endpoint == "binary":
        log_odds = 1.5 * (np.array(means) - 2.7)
        y = plain_patients.binary(rng, arm, log_odds, [-2] * arms, [0.7] * arms, rates, months)
    else:
        y = plain_patients.continuous(rng, arm, means, 2, 0.6, rates, months).round(2)
    seen = np.where(np.arange(len(arm)) % 2, rng.integers(1, len(months), len(arm)), len(months))
    return arm, y, seen


def rubin(analysis, arm, y, seen, doses):
    """Multiple imputation by JAGS, pooled for each arm."""
    visits, done = y.shape[1], seen == y.shape[1]
    group = np.where(arm == 0, 1, np.where(arm > doses, 3, 2))
    who, visit = np.nonzero(done[:, None] & (np.arange(visits) < visits - 1))
    data = {"V": visits - 1, "y": y[who, -1], "x": y[who, visit], "g1": group[who], "t1": visit + 1}
    data |= {"latest": y[~done, seen[~done] - 1], "g2": group[~done], "t2": seen[~done]}
    draws, _ = sample(models.imputation_model(analysis), data, 200_000, 2 * (~done).sum())
    lines, imputed = np.split(draws, 2, axis=1)
    pooled = {"estimate": [], "between": [], "n": [], "squares": 0, "freedom": 0}
    for each in range(arm.max() + 1):
        mine, finals, n = arm[~done] == each, y[done & (arm == each), -1], (arm == each).sum()
        line_sd = sum(lines[:, mine & (seen[~done] == t)].sum(1).std() for t in range(1, visits))
        between = (imputed - lines)[:, mine].sum(1).var() + line_sd**2
        pooled["estimate"].append(
            (finals.sum() + imputed[:, mine].sum(1).mean()) / n if n else None
        )
        pooled["between"].append(between / max(n, 1) ** 2)
        pooled["n"].append(max(n, 1))
        pooled["squares"] += finals.var() * len(finals) if n else 0
        pooled["freedom"] += max(len(finals) - 1, 0)
    centre, weight = analysis["sigma"].values()
    sigma2 = (weight * centre**2 + pooled["squares"]) / (weight + pooled["freedom"])
    return pooled | {"between": np.array(pooled["between"]) / sigma2}


def record(endpoint, name, curve, unfinished):
    doses, sizes, _ = cases.DATA_SETS[name]
    analysis, months = cases.PRIORS[endpoint] | {"model": curve}, cases.MONTHS[endpoint]
    arm, y, seen = patients(endpoint, name)
    data = {"K": len(doses), "A": len(sizes), "dose": doses, "arm": arm + 1}
    likelihood = endpoint if unfinished == "completers" else unfinished
    if unfinished == "completers":
        data["y"] = y[:, -1]
    elif unfinished == "regression":
        data |= rubin(analysis, arm, y, seen, len(doses))
    else:
        who, visit = np.nonzero(np.arange(len(months)) < seen[:, None])
        nodes, masses = np.polynomial.hermite_e.hermegauss(11)
        data |= {"y": y[who, visit], "who": who + 1, "visit": visit + 1}
        data |= {"V": len(months), "month": months, "node": nodes, "mass": masses / masses.sum()}
    model = models.joint_model(analysis, likelihood, len(sizes) > len(doses) + 1)
    draws, effective = sample(model, data, ITERATIONS.get(likelihood, 600_000), len(sizes))
    effects = draws[:, 1 : len(doses) + 1] - draws[:, :1]
    figures = {
        "mean": draws.mean(0),
        "sd": draws.std(0),
        "prob_effect_above": (effects > cases.MARGIN[endpoint]).mean(0),
        "prob_best_effect": np.bincount(effects.argmax(1), minlength=len(doses)) / len(draws),
    }
    case = {"endpoint": endpoint, "data": name, "model": curve, "unfinished": unfinished}
    print(case, round(effective), flush=True)
    figures = {key: figure.round(4).tolist() for key, figure in figures.items()}
    return case | {"effective_draws": round(effective)} | figures


def main():
    lines, jobs = [], []
    for endpoint, methods in (("continuous", ("regression", "itp")), ("binary", ("bitp",))):
        for name in cases.DATA_SETS:
            arm, y, seen = patients(endpoint, name)
            y = y.astype(int) if endpoint == "binary" else y
            rows = {"arm": arm.tolist(), "response": y.tolist(), "seen": seen.tolist()}
            lines.append({"endpoint": endpoint, "data": name, "patients": rows})
            jobs += [(endpoint, name, curve, "completers") for curve in cases.CURVES]
        jobs += [(endpoint, *pair, method) for pair in cases.PAIRS for method in methods]
    old = cases.RECORDED.read_text(encoding="utf-8") if cases.RECORDED.exists() else ""
    runs = [run for run in map(json.loads, old.splitlines()) if "model" in run]
    known = {tuple(run.values())[:4]: run for run in runs}
    with ThreadPoolExecutor(2) as pool:
        lines += pool.map(lambda job: known.get(job) or record(*job), jobs)
    text = "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines)
    cases.RECORDED.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
