# %% [markdown]
# # enpv from Python
#
# Open this as a notebook in VS Code or with Jupytext, or run it as a script.

# %%
import tempfile
from pathlib import Path

import pandas as pd

import enpv

folder = Path(tempfile.mkdtemp())
enpv.init("neuropathic-pain", out=folder / "pain.yaml")
study = enpv.load_study(folder / "pain.yaml", {"simulation.trials": 10_000})

# %% [markdown]
# Each command returns a `Result`. Alone in a cell it shows its report, and `print` its summary.

# %%
valued = enpv.value(study)
print(valued)

# %% [markdown]
# `result` has every figure, each with its Monte Carlo standard error. `tables` has DataFrames.

# %%
print(valued.result["enpv"])
print(valued.tables["cash_by_year"].head())

# %% [markdown]
# Any field can be changed by its dotted path. With one seed, all designs meet the same patients.

# %%
by_size = {
    patients: enpv.value(study, overrides={"design.patients": patients}).result["enpv"]
    for patients in (180, 300, 420)
}
print(pd.DataFrame(by_size).T)

# %% [markdown]
# A search does that for you. `best` is a study with the chosen design, ready for other commands.

# %%
search = enpv.optimize(
    study, overrides={"search.designs": 30, "search.trials": 2000}, out=folder / "search"
)
print(search.tables["finalists"][["role", "enpv", "enpv_se"]])
print(enpv.scenarios(search.best, trials=1000).tables["what_ifs"])
print(enpv.report(folder / "search", format="pdf").run["report"])

# %% [markdown]
# Bad input raises one error, which lists every mistake.

# %%
try:
    enpv.check(study, overrides={"market.margin": 60})
except enpv.InputError as error:
    print(error.mistakes[0].field, "-", error.mistakes[0].fix)
