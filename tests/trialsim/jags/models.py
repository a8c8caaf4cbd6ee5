"""Each Bayesian model in the JAGS language. `theta` is each arm's mean or log odds."""

from math import log
from string import Template

_CURVES = {
    "independent": "for (d in 1:K) { theta[d + 1] ~ $independent }",
    "ndlm": """
      theta[2] ~ $first_dose
      for (d in 2:K) { theta[d + 1] ~ dnorm(theta[d], drift / (dose[d] - dose[d - 1])) }
      drift ~ $tau""",
    "ndlm2": """
      theta[2] ~ $first_dose
      slope[2] ~ $slope
      for (d in 3:K) { slope[d] ~ dnorm(slope[d - 1], 2 * drift / (dose[d] - dose[d - 2])) }
      for (d in 2:K) { theta[d + 1] <- theta[d] + slope[d] * (dose[d] - dose[d - 1]) }
      drift ~ $tau""",
    "emax": """
      for (d in 1:K) { theta[d + 1] <- theta[1] + asymptote * dose[d] / (ed50 + dose[d]) }
      asymptote ~ $asymptote
      log_ed50 ~ $ed50
      ed50 <- exp(log_ed50)""",
    "sigmoid_emax": """
      for (d in 1:K) { theta[d + 1] <- theta[1] + asymptote * dose[d]^h / (ed50^h + dose[d]^h) }
      asymptote ~ $asymptote
      log_ed50 ~ $ed50
      ed50 <- exp(log_ed50)
      log_h ~ $hill
      h <- exp(log_h)""",
}
_BUILD_UP = """
      for (a in 1:A) {
        k[a] ~ $rate_per_month
        for (t in 1:V) { f[a, t] <- (1 - exp(k[a] * month[t])) / (1 - exp(k[a] * month[V])) }
      }"""
_LIKELIHOODS = {
    "continuous": """
      for (i in 1:length(y)) { y[i] ~ dnorm(theta[arm[i]], precision) }
      precision ~ $sigma
      out <- theta""",
    "binary": """
      for (i in 1:length(y)) { y[i] ~ dbern(out[arm[i]]) }
      for (a in 1:A) { out[a] <- ilogit(theta[a]) }""",
    "itp": _BUILD_UP
    + """
      for (j in 1:length(arm)) { level[j] ~ dnorm(theta[arm[j]], precision / rho) }
      for (i in 1:length(y)) {
        share[i] <- f[arm[who[i]], visit[i]]
        y[i] ~ dnorm(level[who[i]] * share[i], precision / (1 - rho) / share[i]^2)
      }
      rho ~ dunif(0, 1)
      precision ~ $sigma
      out <- theta""",
    # Newton steps find the typical patient's log odds, eta, from those of the arm's overall rate.
    "bitp": _BUILD_UP
    + """
      for (a in 1:A) {
        start[a] ~ $baseline
        tau[a] ~ dnorm(0, pow($patient_sd, -2)) T(0, )
        out[a] <- ilogit(theta[a])
        eta[a, 1] <- theta[a] * sqrt(1 + 0.346 * tau[a]^2)
        for (n in 1:2) {
          for (q in 1:length(node)) { p[a, n, q] <- ilogit(eta[a, n] + tau[a] * node[q]) }
          P[a, n] <- inprod(p[a, n, ], mass)
          eta[a, n + 1] <- eta[a, n] + (theta[a] - logit(P[a, n])) * P[a, n] * (1 - P[a, n]) /
            inprod(p[a, n, ] * (1 - p[a, n, ]), mass)
        }
      }
      for (j in 1:length(arm)) {
        z[j] ~ dnorm(0, 1)
        rise[j] <- eta[arm[j], 3] + tau[arm[j]] * z[j] - start[arm[j]]
      }
      for (i in 1:length(y)) {
        y[i] ~ dbern(ilogit(start[arm[who[i]]] + rise[who[i]] * f[arm[who[i]], visit[i]]))
      }""",
    # The second stage of the regression model: Rubin's estimate for each arm, and his
    # variance between imputations as a share of the completers' σ².
    "regression": """
      for (a in 1:A) { estimate[a] ~ dnorm(theta[a], precision / (1 / n[a] + between[a])) }
      squares ~ dgamma(freedom / 2, precision / 2)
      precision ~ $sigma
      out <- theta""",
}
# Its first stage. `out` is each waiting patient's line, then their imputed final response.
_IMPUTATION = """model {
      for (g in 1:3) { for (t in 1:V) {
        alpha[g, t] ~ $intercept
        beta[g, t] ~ $slope
        noise[g, t] ~ $residual
      } }
      for (i in 1:length(y)) {
        y[i] ~ dnorm(alpha[g1[i], t1[i]] + beta[g1[i], t1[i]] * x[i], noise[g1[i], t1[i]])
      }
      for (j in 1:length(latest)) {
        out[j] <- alpha[g2[j], t2[j]] + beta[g2[j], t2[j]] * latest[j]
        out[length(latest) + j] ~ dnorm(out[j], noise[g2[j], t2[j]])
      }
    }"""


def _prior(name, prior):
    if not isinstance(prior, dict):
        return prior
    if "centre" in prior:
        return f"dgamma({prior['weight'] / 2}, {prior['centre'] ** 2 * prior['weight'] / 2})"
    if "median" in prior or name == "rate_per_month":
        mean, sd = prior.values() if "mean" in prior else (log(prior["median"]), prior["log_sd"])
        return f"dnorm({mean}, {sd**-2}) T({mean - 4 * sd}, {mean + 4 * sd})"
    return f"dnorm({prior['mean']}, {prior['sd'] ** -2})" if "mean" in prior else None


def _filled(text, *sections):
    priors = {name: _prior(name, prior) for section in sections for name, prior in section.items()}
    return Template(text).substitute(priors)


def joint_model(analysis, likelihood, comparator):
    controls = "theta[1] ~ $placebo\n" + "theta[A] ~ $comparator\n" * comparator
    text = f"model {{\n{controls}{_CURVES[analysis['model']]}{_LIKELIHOODS[likelihood]}\n}}"
    own = analysis[analysis["model"].removeprefix("sigmoid_")]
    longitudinal = analysis[likelihood] if likelihood in ("itp", "bitp") else {}
    return _filled(text, analysis, own, longitudinal)


def imputation_model(analysis):
    return _filled(_IMPUTATION, analysis["regression"])
