# Times one JAGS fit after each cohort of a trial. Usage: Rscript efftox_fits.R INPUT.json
suppressMessages(library(rjags))
input <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE), simplifyDataFrame = FALSE)

fit <- function(cohort) {
  counts <- input$counts[cohort, , ]
  tried <- which(rowSums(counts) > 0)
  counts <- counts[tried, , drop = FALSE]
  data <- c(input$model, list(tried = tried, counts = counts, patients = rowSums(counts)))
  seed <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = cohort + input$draws)
  model <- jags.model("efftox.jags", data, seed, n.adapt = 500, quiet = TRUE)
  draws <- jags.samples(model, c("eff", "tox"), input$draws, progress.bar = "none")
  eff <- draws$eff[, , 1]
  tox <- draws$tox[, , 1]
  rbind(rowMeans(eff), rowMeans(tox), rowMeans(eff > input$limits[1]), rowMeans(tox < input$limits[2]))
}

seconds <- system.time(figures <- lapply(seq_len(dim(input$counts)[1]), fit))[["elapsed"]]
cat(jsonlite::toJSON(list(seconds = seconds, figures = figures), auto_unbox = TRUE, digits = NA))
