"""The adapters for cases of curve fitting and contrast tests."""

from typing import Any, TypeVar

import numpy as np

from trialsim.analysis.mcp_mod.spec import PARAMETERS, Bounded, McpMod
from trialsim.endpoint import Endpoint
from trialsim.spec import Spec

Data = dict[str, Any]
_Settings = TypeVar("_Settings", bound=Spec)


def dose_response_fit(inputs: Data, overrides: Data, workers: int) -> Data:
    from trialsim.analysis.mcp_mod.one_data_set import curve_of

    bounds = _checked(Bounded, inputs, "ed50_bounds", "hill_bounds")
    endpoint, doses = _endpoint(inputs), inputs["doses"]
    if inputs["model"] not in PARAMETERS:
        raise ValueError(f"model must be one of {', '.join(PARAMETERS)}")
    # The direction does not alter the fit, so the coefficients are on the data's own scale.
    data = _arm_data(inputs, Endpoint(kind=endpoint.kind))
    curve = curve_of(inputs["model"], bounds, doses[1:], data, endpoint)
    means = [curve.at(dose) for dose in doses]
    observed: Data = {**curve.coefficients(), "fitted_means": means}
    if "target_effect" in inputs:
        observed["target_dose"] = curve.dose_with(endpoint.sign * inputs["target_effect"])
    if "effect_fraction" in inputs:
        change = inputs["effect_fraction"] * (means[-1] - means[0])
        observed["effective_dose"] = curve.dose_with(change)
    return observed


def mcp_test(inputs: Data, overrides: Data, workers: int) -> Data:
    from trialsim.analysis.mcp_mod.one_data_set import contrast_test_of

    settings, endpoint = _checked(McpMod, inputs, "candidates", "alpha"), _endpoint(inputs)
    data = _arm_data(inputs, endpoint)
    tested = contrast_test_of(settings, inputs["doses"][1:], data, endpoint)
    return {
        "contrasts": (endpoint.sign * tested.contrasts).ravel().tolist(),
        "t_statistics": tested.statistics.tolist(),
        "adjusted_p_values": tested.adjusted_p_values,
        "critical_value": tested.critical_value,
    }


def _checked(spec: type[_Settings], inputs: Data, *keys: str) -> _Settings:
    settings = spec.model_validate({key: inputs[key] for key in keys if key in inputs})
    if flaw := next(settings.flaws(), None):
        raise ValueError(flaw.message)
    return settings


def _endpoint(inputs: Data) -> Endpoint:
    if inputs["endpoint"] not in ("normal", "binary"):
        raise ValueError("endpoint must be normal or binary")
    return Endpoint(
        kind="binary" if inputs["endpoint"] == "binary" else "continuous",
        better="higher" if inputs["higher_is_better"] else "lower",
    )


def _arm_data(inputs: Data, endpoint: Endpoint) -> Any:
    from trialsim.analysis.model import ArmData

    doses, patients = np.array(inputs["doses"], float), np.array(inputs["patients"], float)
    has_responders = endpoint.family.has_responders
    values = np.array(inputs["responders" if has_responders else "means"], float)
    if doses.ndim != 1 or len(doses) < 2 or doses[0] != 0 or not (np.diff(doses) > 0).all():
        raise ValueError("the doses must start at 0 and rise")
    if not doses.shape == patients.shape == values.shape or not np.isfinite(values).all():
        raise ValueError("there must be one number for each arm")
    if not (patients >= 1).all():
        raise ValueError("each arm needs a patient")
    if has_responders:
        if values.min() < 0 or (values > patients).any():
            raise ValueError("responders must lie between 0 and patients")
        return ArmData.of_completers(patients, endpoint.oriented(values / patients))
    sum_of_squares = inputs["pooled_sd"] ** 2 * (patients - 1).sum()
    if not sum_of_squares > 0:
        raise ValueError("pooled_sd must be positive, with more patients than arms")
    return ArmData.of_completers(patients, endpoint.oriented(values), sum_of_squares)
