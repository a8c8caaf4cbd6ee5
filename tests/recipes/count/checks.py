"""What a study with a count may say."""

from trialsim.families.checks import Checks
from trialsim.spec import Flaw


def _is_analysed_by_mcp_mod(setting):
    if setting.analysis and setting.analysis.bayesian:
        yield Flaw(("analysis", "model"), "a count has no Bayesian model", "Use mcp_mod.")


def _is_counted_once(setting):
    if setting.truth.time_course:
        yield Flaw(("truth", "time_course"), "a count is read once, at the end", "Remove this.")


CHECKS = Checks(of_setting=(_is_analysed_by_mcp_mod, _is_counted_once), of_trial=())
