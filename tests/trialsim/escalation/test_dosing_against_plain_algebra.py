import numpy as np
import pytest

import enpv
from tests.studies import ALONE, escalating, near, run_of
from trialsim.escalation.dosing.exposures import Exposures
from trialsim.escalation.dosing.population import band_shares, squared_errors
from trialsim.escalation.simulate import retell_escalation
from trialsim.truth.draw import draw_truths

TARGET, LOW, HIGH = np.log([22.157, 300, 1500])


def ratio(x, z):
    rows = np.column_stack([np.ones(len(x)), x, z])
    eigenvalues = np.linalg.eigvalsh(rows.T @ rows)
    return np.log(eigenvalues[-1]) / eigenvalues[0]


@pytest.mark.parametrize("kind", ["lsr", "lsr_evc"])
def test_each_dose_is_the_papers(kind):
    study = escalating("irinotecan", {"escalation.kind": kind, "escalation.patients": 24})
    truths, moved = draw_truths(study, 12, 1), 0
    for trial in range(6):
        cohorts = retell_escalation(study, truths, trial)
        x, z, y = (
            np.log([v for c in cohorts for v in c[key]])
            for key in ("dose", "clearance", "exposure")
        )
        assert x[:6] == pytest.approx(np.clip(TARGET + z[:6] + [-0.25, 0.25] * 3, LOW, HIGH))
        for n in range(6, 24):
            seen = n - n % 2
            rows = np.column_stack([np.ones(seen), x[:seen], z[:seen]])
            alpha, beta, gamma = np.linalg.lstsq(rows, y[:seen])[0]
            if beta < 0.1:
                beta, (alpha, gamma) = (
                    0.1,
                    np.linalg.lstsq(rows[:, ::2], y[:seen] - 0.1 * x[:seen])[0],
                )
            wanted = np.clip((TARGET - alpha - gamma * z[n]) / beta, LOW, HIGH)
            options = np.clip(
                wanted + 0.01 * np.array(sorted(range(-170, 171), key=abs)), LOW, HIGH
            )
            if kind == "lsr_evc":
                ratios = np.array([ratio([*x[:n], each], z[: n + 1]) for each in options])
                allowed = ratios <= 900 / np.sqrt(n + 1)
                options = options[allowed] if allowed.any() else options[[ratios.argmin()]]
            assert x[n] == pytest.approx(options[0])
            moved += options[0] != wanted
    assert (moved > 10) == (kind == "lsr_evc")


@pytest.mark.parametrize("line", [(4.1, 0.76, 0), (-6, 3.8, 0), (np.log(350), 0, 1)])
def test_shares_and_errors_match_drawn_patients(line):
    study, rng = escalating("irinotecan"), np.random.default_rng(3)
    exposure, dosing = study.truth.exposure, study.escalation.dosing
    first, second, noise = rng.normal(size=(3, 1_000_000))
    z = exposure.clearance.log_mean + exposure.clearance.log_sd * first
    body = exposure.body_surface.log_mean + exposure.body_surface.log_sd * (
        0.53 * first + np.sqrt(1 - 0.53**2) * second
    )
    assert (np.exp(z).mean(), np.exp(z).std()) == pytest.approx((30, 8), abs=0.05)
    x = np.clip(line[0] + line[1] * z + line[2] * body, LOW, HIGH)
    y = np.exp(1.26 + 0.45 * x - 0.34 * z + 0.2 * noise)
    ideal = np.clip((TARGET - 1.26 + 0.34 * z) / 0.45, LOW, HIGH)
    exposures, lines = Exposures.of(exposure, np.ones(1, np.uint64)), np.array([line])
    expected = np.bincount(np.digitize(y, [17.7, 27.7])) / len(y)
    assert band_shares(exposures, dosing, lines)[0] == pytest.approx(expected, abs=0.002)
    assert squared_errors(exposures, dosing, lines, 22.157)[0] == pytest.approx(
        np.mean((x - ideal) ** 2), rel=0.02, abs=1e-6
    )


@pytest.mark.parametrize("kind", ["body_surface", "clearance_equation"])
def test_a_fixed_rule_treats_its_own_patients_as_it_would_later_ones(kind):
    changes = ALONE | {
        "escalation.kind": kind,
        "truth.safety": [{"name": "one", "non_tolerability": [0.2]}],
    }
    stage = enpv.simulate(escalating("irinotecan", changes, 4000)).result["escalation"]
    later = {
        band: stage["dosing"]["rules"][kind][band]["mean"] for band in ("below", "within", "above")
    }
    assert all(near(stage["dosing"]["in_trial"][band], share) for band, share in later.items())
    risk = later["below"] / 9 + later["within"] * 0.2 + later["above"] * 3 / 7
    assert near(stage["overall"]["toxicities"], 40 * risk)
    assert near(stage["overall"]["overdosed_patients"], 40 * later["above"])
    assert stage["overall"]["true_toxicity"][0]["mean"] == pytest.approx(risk)
    kept = 0.3 * later["below"] + later["within"] + later["above"]
    assert stage["efficacy_curves"][2]["true_effect"][0]["mean"] == pytest.approx(0.28 * kept)


def test_more_patients_learn_a_better_rule_and_later_stages_meet_it():
    small, large = (
        run_of(escalating("irinotecan", ALONE | {"escalation.patients": n}, 2000)) for n in (8, 200)
    )
    assert np.array_equal(small.stages.drawn.effect, large.stages.drawn.effect)
    assert large.truths.effect[:, 1].mean() > 1.02 * small.truths.effect[:, 1].mean()
    assert np.median(large.stages.escalated.line, 0)[:2] == pytest.approx(
        [(TARGET - 1.26) / 0.45, 0.34 / 0.45], abs=0.1
    )
