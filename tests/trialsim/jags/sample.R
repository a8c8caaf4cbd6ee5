# Runs a JAGS model and writes its draws. Usage: Rscript sample.R INPUT.json OUTPUT
suppressMessages(library(rjags))
arguments <- commandArgs(trailingOnly = TRUE)
input <- jsonlite::fromJSON(arguments[1])
seed <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)
model <- suppressWarnings(jags.model(textConnection(input$model), input$data, seed, quiet = TRUE))
update(model, 3000, progress.bar = "none")
draws <- coda.samples(model, "out", input$iterations, thin = input$thin, progress.bar = "none")[[1]]
writeBin(as.vector(t(as.matrix(draws))), arguments[2])
cat(min(effectiveSize(draws[, apply(draws, 2, sd) > 0])))
