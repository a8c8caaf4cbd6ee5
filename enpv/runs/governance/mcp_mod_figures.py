"""MCP-Mod's test and fitted curves on a real trial's data."""

from enpv.study.spec import Study
from reports.numbers import listed
from reports.results.decide import FittedCurve, McpModFigures
from trialsim.analysis.mcp_mod.one_data_set import candidate_curves, contrast_test_of
from trialsim.analysis.mcp_mod.spec import McpMod
from trialsim.families.kernels import kernels_of
from trialsim.parallel.real_data import Analysed


def mcp_mod_figures(trial: Study, settings: McpMod, found: Analysed) -> McpModFigures:
    """Coefficients are on the link scale, and in the endpoint's own direction."""
    doses, endpoint, data = trial.design.doses, trial.endpoint, found.data
    tested = contrast_test_of(settings, doses, data, endpoint)
    fits: list[FittedCurve] = [
        {
            "model": model,
            "coefficients": curve.coefficients(),
            "fitted": [curve.at(dose) for dose in (0, *doses)],
        }
        for model, curve in candidate_curves(settings, doses, data, endpoint).items()
    ]
    rows = zip(
        settings.candidates, tested.statistics.tolist(), tested.adjusted_p_values, strict=True
    )
    return {
        "signal": bool(found.readout.signal[0]),
        "binary_test": settings.binary_test if endpoint.family.has_responders else None,
        "critical_value": tested.critical_value,
        "tests": [{"model": each.model, "statistic": t, "adjusted_p": p} for each, t, p in rows],
        "fits": fits,
        "target_dose": float(found.readout.target_dose[0]) or None,
    }


def wald_warnings(trial: Study, settings: McpMod, found: Analysed) -> list[str]:
    """A Wald test loses its power when an arm's estimate is at or near the end of its range."""
    data, doses = found.data, trial.design.doses
    tested = data._replace(
        patients=data.patients[: 1 + len(doses)], mean=data.mean[: 1 + len(doses)]
    )
    sparse, is_at_a_boundary = kernels_of(trial.endpoint).sparse_arms(tested)
    if not sparse or settings.binary_test != "wald":
        return []
    other = settings.model_copy(update={"binary_test": "pooled"})
    pooled = contrast_test_of(other, doses, data, trial.endpoint)
    if pooled.has_signal == found.readout.signal[0] and not is_at_a_boundary:
        return []
    found_signal = "a signal" if pooled.has_signal else "no signal"
    arms = listed([trial.arms().names[arm] for arm in sparse])
    return [
        f"MCP-Mod's Wald test of log odds is unreliable here, because nearly all patients on "
        f"{arms} had the same outcome. Contrasts of the rates with their pooled variance find "
        f"{found_signal}: z = {pooled.largest_statistic:.2f}, against a "
        f"critical value of {pooled.critical_value:.2f}. To decide by that test, set "
        "analysis.mcp_mod.binary_test to pooled."
    ]
