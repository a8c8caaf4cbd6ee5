# Times one JAGS fit: 1,000 burn-in, and the paper's 1,000 draws. Usage: Rscript bitp_fit.R INPUT.json
suppressMessages(library(rjags))
data <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE))
seed <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)

seconds <- system.time({
  model <- jags.model("bitp.jags", data, seed, n.adapt = 1000, quiet = TRUE)
  draws <- jags.samples(model, c("final", "tau"), 1000, progress.bar = "none")
})[["elapsed"]]
rates <- rowMeans(sapply(qnorm(ppoints(200)), function(z) rowMeans(plogis(draws$final[, , 1] + z * draws$tau[, , 1]))))
cat(jsonlite::toJSON(list(seconds = seconds, rates = rates), auto_unbox = TRUE, digits = NA))
