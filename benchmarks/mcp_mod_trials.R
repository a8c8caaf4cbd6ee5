# Times whole MCP-Mod trials. Usage: Rscript mcp_mod_trials.R INPUT.json
suppressMessages(library(DoseFinding))
input <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE))
set.seed(1)
shapes <- Mods(linear = NULL, emax = 3, sigEmax = c(12, 5), quadratic = -1 / 24, doses = input$doses)
dose <- rep(input$doses, input$per_arm)
# Found once, outside the timing. Left to itself, DoseFinding would integrate in every trial.
noise <- rnorm(length(dose))
critical <- MCTtest(dose, noise, models = shapes, critV = TRUE)$critVal

trial <- function(number) {
  response <- rnorm(length(dose), 1.5 + input$effects, 2)
  fit <- MCPMod(dose, response, models = shapes, Delta = 0.8, critV = critical, pVal = FALSE)
  if (length(fit$mods)) predict(fit$mods[[fit$selMod]], "effect-curve", doseSeq = input$doses, se.fit = TRUE)
  length(fit$mods) > 0
}

invisible(suppressWarnings(lapply(1:5, trial)))
seconds <- system.time(signal <- suppressWarnings(sapply(1:input$trials, trial)))[["elapsed"]]
cat(jsonlite::toJSON(list(seconds = seconds / input$trials, power = mean(signal)), auto_unbox = TRUE, digits = NA))
