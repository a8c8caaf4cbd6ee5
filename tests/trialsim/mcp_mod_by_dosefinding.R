# Records DoseFinding's answers: Rscript mcp_mod_by_dosefinding.R > mcp_mod_by_dosefinding.jsonl
suppressMessages(library(DoseFinding))
set.seed(1)
doses <- c(0, 6, 9, 12, 15, 18)
shapes <- Mods(
  linear = NULL, emax = 3, sigEmax = c(12, 5), quadratic = -1 / 24, exponential = 6, doses = doses
)
curves <- list(
  c(0, 1, 1.2, 1.3, 1.3, 1.4), c(0, 0.1, 0.2, 0.5, 1, 1.6), c(0, 1, 1.4, 1.2, 0.9, 0.4),
  c(0, 0, 0.2, 1, 1.3, 1.3), c(0, 0.4, 0.6, 0.8, 1, 1.2), rep(0, 6)
)
cases <- lapply(curves, function(curve) {
  means <- round(curve + rnorm(6, 0, 2 / sqrt(60)), 3)
  S <- diag(4 / 60, 6)
  run <- function(selection) {
    MCPMod(doses, means, models = shapes, S = S, type = "general", df = 354, selModel = selection, Delta = 0.8)
  }
  chosen <- run("AIC")
  found <- list(means = means, signal = length(chosen$mods) > 0)
  if (!found$signal) return(found)
  effects <- function(fit) predict(fit, predType = "effect-curve", doseSeq = doses[-1], se.fit = TRUE)
  mixed <- run("aveAIC")
  by_family <- sapply(mixed$mods, function(fit) effects(fit)$fit)
  c(found, list(
    family = chosen$selMod,
    aic = effects(chosen$mods[[chosen$selMod]])$fit,
    se = effects(chosen$mods[[chosen$selMod]])$se.fit,
    target_dose = unname(chosen$doseEst[chosen$selMod]),
    max_t = effects(chosen$mods[[run("maxT")$selMod]])$fit,
    average = as.vector(by_family %*% mixed$selMod)
  ))
})
cat(sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = 4), sep = "\n")
