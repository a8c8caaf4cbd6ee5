# Times the five JAGS fits of one trial. Usage: Rscript five_fits.R INPUT.json
suppressMessages(library(rjags))
input <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE))

fit <- function(seen) {
  data <- c(input$priors, list(y = input$y[1:seen], arm = input$arm[1:seen]))
  seed <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = seen)
  model <- jags.model("ndlm.jags", data, seed, n.adapt = 0, quiet = TRUE)
  update(model, 1000, progress.bar = "none")
  jags.samples(model, "theta", 2500, progress.bar = "none")$theta
}

means <- rowMeans(fit(length(input$y))) # also warms JAGS up
seconds <- system.time(for (i in 1:input$trials) lapply(input$seen, fit))[["elapsed"]]
cat(jsonlite::toJSON(list(seconds = seconds / input$trials, means = means), auto_unbox = TRUE, digits = NA))
