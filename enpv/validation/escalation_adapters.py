"""Adapters for the escalation designs. Each makes a study of its inputs, which checks them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from enpv.commands.planning import simulate
from enpv.study.purposes import load_for
from trialsim.escalation.rules.efftox_spec import Contour
from trialsim.escalation.rules.spec import Boin

if TYPE_CHECKING:
    from trialsim.escalation.conduct import Adviser, Patient

Data = dict[str, Any]
_EFFTOX_ORDER = (
    *("tox_intercept", "tox_slope", "eff_intercept", "eff_slope"),
    *("eff_curvature", "association"),
)


def _study(escalation: Data, doses: Sequence[float], inputs: Data) -> Data:
    """Only a simulation's inputs have a truth. Efficacy is an effect over a placebo rate of ½."""
    effects = [rate - 0.5 for rate in inputs.get("true_eff", [0.5] * len(doses))]
    timeline = {"setup_months": 0, "patients_per_month": 1, "window_months": 1}
    return {
        "format": 1,
        "doses": doses,
        "endpoint": {"kind": "binary"},
        "truth": {
            "placebo": 0.5,
            "efficacy": [{"name": "efficacy", "effect": effects}],
            "safety": [
                {"name": "toxicity", "non_tolerability": inputs.get("true_tox", [0] * len(doses))}
            ],
        },
        "escalation": {"cohort_size": inputs.get("cohort_size", 1), "timeline": timeline}
        | escalation,
    }


def _levels(count: int) -> list[int]:
    return list(range(1, count + 1))


def _adviser(escalation: Data, doses: Sequence[float], inputs: Data, patients: int) -> "Adviser":
    from trialsim.escalation.conduct import Adviser

    study = load_for("simulate", _study({"patients": max(patients, 3)} | escalation, doses, inputs))
    return Adviser(study.acting_escalation(), study.doses)


def _patients(inputs: Data) -> list["Patient"]:
    from trialsim.escalation.conduct import Patient

    doses, follow_up = inputs["doses"], inputs.get("follow_up")
    responses = inputs.get("efficacies", [0] * len(doses))
    watched = [min(time / inputs["window"], 1) for time in follow_up or ()] or [1] * len(doses)
    if min(doses, default=1) < 1 or not {*responses, *inputs["toxicities"]} <= {0, 1}:
        raise ValueError("doses are numbered from 1, and outcomes are 0 or 1")
    if min(watched, default=0) < 0:
        raise ValueError("follow-up must not be negative")
    rows = zip(doses, responses, inputs["toxicities"], watched, strict=True)
    return [Patient(dose, response + 2 * toxic, share) for dose, response, toxic, share in rows]


def _counted(arm: int, patients: int, toxicities: int) -> list["Patient"]:
    from trialsim.escalation.conduct import Patient

    if not 0 <= toxicities <= patients <= 10_000:
        raise ValueError("toxicities must lie between 0 and the patients")
    return [Patient(arm, 2 * (patient < toxicities)) for patient in range(patients)]


def _simulated(
    escalation: Data, doses: Sequence[float], inputs: Data, overrides: Data, workers: int
) -> Data:
    if not 1 <= inputs["start_dose"] <= len(doses):
        raise ValueError("start_dose is not one of the doses")
    plan = {"patients": inputs["patients"], "start_dose": doses[inputs["start_dose"] - 1]}
    study = _study(escalation | plan, doses, inputs) | {
        "simulation": {"trials": inputs["simulated_trials"]}
    }
    overall = simulate(study, overrides=overrides, workers=workers).result["escalation"]["overall"]
    names = {
        "prob_select": "prob_selected",
        "mean_patients": "patients_by_dose",
        "mean_toxicities": "toxicities_by_dose",
    }
    return {"prob_no_dose": overall["prob_no_dose"]} | {
        name: {part: [figure[part] for figure in overall[key]] for part in ("mean", "se")}
        for name, key in names.items()
    }


def _given(inputs: Mapping[str, object], *keys: str) -> Data:
    return {key: inputs[key] for key in keys if inputs[key] is not None}


def _crm(inputs: Data) -> Data:
    restrict = inputs.get("restrict", False)
    model = _given(inputs, "skeleton", "model", "intercept", "prior", "prior_sd", "estimate")
    rules = {"no_skipping": restrict, "coherent": restrict, "stop_above": 1}
    return {"kind": "crm", "target": inputs["target"], "crm": model | rules}


def crm_posterior(inputs: Data, overrides: Data, workers: int) -> Data:
    patients = _patients(inputs)
    advice = _adviser(_crm(inputs), _levels(len(inputs["skeleton"])), inputs, len(patients)).after(
        [patients]
    )
    return _given(advice, "parameter_mean", "parameter_variance", "prob_tox") | {
        "mtd": advice["selected"]
    }


def crm_skeleton(inputs: Data, overrides: Data, workers: int) -> Data:
    crm = _given(inputs, "model", "intercept", "half_width") | {"prior_dose": inputs["prior_mtd"]}
    escalation = {"kind": "crm", "target": inputs["target"], "crm": crm, "patients": 1}
    study = load_for(
        "simulate", _study(escalation, _levels(min(inputs["dose_count"], 1000)), inputs)
    )
    calibrated = study.acting_escalation().crm
    return {"skeleton": calibrated and calibrated.skeleton_for(inputs["target"], study.doses)}


def crm_pathways(inputs: Data, overrides: Data, workers: int) -> Data:
    from trialsim.escalation.pathways import pathways
    from trialsim.escalation.standing import Replay

    past, depth, size = _patients(inputs), inputs["cohorts"], inputs["cohort_size"]
    # With room for one more cohort, so that the last step also has a next dose.
    room = (len(past) // size + depth + 2) * size
    adviser = _adviser(_crm(inputs), _levels(len(inputs["skeleton"])), inputs, room)
    replay = Replay(adviser.escalation, adviser.doses, room)
    now = replay.after([[patient] for patient in past])
    layers = pathways(
        replay, now._replace(advice=now.advice | {"next": inputs["start_dose"]}), depth
    )
    return {"next_doses": [step.standing.advice["next"] for layer in layers for step in layer]}


def crm_simulation(inputs: Data, overrides: Data, workers: int) -> Data:
    return _simulated(_crm(inputs), _levels(len(inputs["skeleton"])), inputs, overrides, workers)


def placebo_crm_decision(inputs: Data, overrides: Data, workers: int) -> Data:
    patients = _patients(inputs) + _counted(
        0, inputs["control_patients"], inputs["control_toxicities"]
    )
    model = {"model": "logistic", "prior": "exponential", "estimate": "posterior_mean"}
    prior = dict(zip(("alpha", "beta"), inputs["control_prior"], strict=True))
    escalation = {
        "kind": "placebo_crm",
        "controls_per_cohort": 1,
        "crm": model | {"skeleton": inputs["skeleton"], "stop_above": 1},
        "placebo_crm": {"excess": inputs["delta"], "control_prior": prior},
    }
    doses = _levels(len(inputs["skeleton"]))
    advice = _adviser(escalation, doses, inputs, len(patients) + 1).after([patients])
    return _given(advice, "control_rate", "target", "prob_tox") | {"mtd": advice["selected"]}


def three_plus_three(inputs: Data, overrides: Data, workers: int) -> Data:
    from trialsim.escalation.enumeration import enumerated

    escalation = {"kind": "three_plus_three", "three_plus_three": _given(inputs, "de_escalate")}
    doses = _levels(len(inputs["true_tox"]))
    exact = enumerated(_adviser(escalation, doses, inputs, 6 * len(doses)), inputs["true_tox"])
    return {key: figure.tolist() for key, figure in exact.items()}


def _boin(inputs: Data) -> Data:
    settings = {key: inputs[key] for key in Boin.model_fields if key in inputs}
    # Selection does not read the interval, whose default can pass 1.
    settings.setdefault("p_toxic", (1 + inputs["target"]) / 2)
    return {"kind": "boin", "target": inputs["target"], "boin": settings}


def boin_boundaries(inputs: Data, overrides: Data, workers: int) -> Data:
    from enpv.runs.escalation_figures import set_up

    study = load_for(
        "simulate", _study(_boin(inputs) | {"patients": inputs["max_patients"]}, [1], inputs)
    )
    up, down = (study.acting_escalation().boin or Boin()).boundaries(inputs["target"])
    return {"lambda_e": up, "lambda_d": down, **(set_up(study)["decision_table"] or {})}


def boin_selection(inputs: Data, overrides: Data, workers: int) -> Data:
    counts = list(zip(inputs["patients_by_dose"], inputs["toxicities_by_dose"], strict=True))
    cohorts = [_counted(level, *each) for level, each in enumerate(counts, 1)]
    adviser = _adviser(_boin(inputs), _levels(len(counts)), inputs, sum(map(len, cohorts)))
    return {"mtd": adviser.after(cohorts)["selected"]}


def boin_simulation(inputs: Data, overrides: Data, workers: int) -> Data:
    return _simulated(_boin(inputs), _levels(len(inputs["true_tox"])), inputs, overrides, workers)


def _efftox(inputs: Data) -> Data:
    pairs = zip(_EFFTOX_ORDER, inputs["prior_mean"], inputs["prior_sd"], strict=True)
    keys = ("eff_limit", "tox_limit", "eff_cutoff", "tox_cutoff", "contour", "tox_slope")
    prior = {name: {"mean": mean, "sd": sd} for name, mean, sd in pairs}
    return {"kind": "efftox", "efftox": _given(inputs, *keys) | {"prior": prior}}


def efftox_contour(inputs: Data, overrides: Data, workers: int) -> Data:
    from trialsim.escalation.rules.trade_off import TradeOff, utility_of

    contour = Contour.model_validate(inputs["contour"])
    if flaw := next(contour.flaws(), None):
        raise ValueError(flaw.message)
    trade_off, points = (
        TradeOff.of(contour),
        list(zip(inputs["prob_eff"], inputs["prob_tox"], strict=True)),
    )
    if not all(0 <= rate <= 1 for point in points for rate in point):
        raise ValueError("probabilities lie between 0 and 1")
    return {"exponent": trade_off.exponent, "utility": [utility_of(trade_off, *p) for p in points]}


def efftox_posterior(inputs: Data, overrides: Data, workers: int) -> Data:
    from trialsim.escalation.history import BY_DOSE

    patients = _patients(inputs)
    advice = _adviser(_efftox(inputs), inputs["dose_amounts"], inputs, len(patients)).after(
        [patients]
    )
    return _given(advice, *BY_DOSE) | {"recommended_dose": advice["selected"]}


def efftox_simulation(inputs: Data, overrides: Data, workers: int) -> Data:
    return _simulated(_efftox(inputs), inputs["dose_amounts"], inputs, overrides, workers)


ESCALATION_KINDS = (
    *(crm_posterior, crm_skeleton, crm_pathways, crm_simulation, placebo_crm_decision),
    *(three_plus_three, boin_boundaries, boin_selection, boin_simulation),
    *(efftox_contour, efftox_posterior, efftox_simulation),
)
