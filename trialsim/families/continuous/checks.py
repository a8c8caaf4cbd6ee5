"""That a continuous endpoint is a change from baseline, on its own scale."""

from trialsim.families.checks import Checks, time_course_flaws
from trialsim.setting import Setting
from trialsim.spec import Flaw, Flaws
from trialsim.trial import Trial


def _effects_are_differences(setting: Setting) -> Flaws:
    if setting.truth.effect_scale == "log_odds":
        message = f"a {setting.endpoint.kind} endpoint has no log odds"
        yield Flaw(("truth", "effect_scale"), message, "Remove effect_scale.")


def _visits_are_correlated(setting: Setting) -> Flaws:
    yield from time_course_flaws(setting, needed="correlation", allowed="carryover")


def _contrasts_are_of_means(trial: Trial) -> Flaws:
    if trial.analysis.mcp_mod and trial.analysis.mcp_mod.binary_test != "wald":
        message = f"a {trial.endpoint.kind} endpoint has no rates to pool"
        yield Flaw(("analysis", "mcp_mod", "binary_test"), message, "Remove binary_test.")


def _every_visit_holds_data(trial: Trial) -> Flaws:
    months, course = trial.timeline.visit_months, trial.truth.time_course
    if 0 in months:
        yield Flaw(
            ("timeline", "visit_months", months.index(0)),
            "a continuous response is a change from baseline, so month 0 holds no data",
            "Remove the 0.",
        )
    if months and course and 0 in (course.fractions or ()):
        yield Flaw(
            ("truth", "time_course", "fractions"),
            "a visit with none of the response has no data",
            "Use more than 0.",
        )


CHECKS = Checks(
    of_setting=(_effects_are_differences, _visits_are_correlated),
    of_trial=(_contrasts_are_of_means, _every_visit_holds_data),
)
