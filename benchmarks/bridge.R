# Replays the fits that bridge.py recorded, and prints the seconds that they took.
arguments <- commandArgs(TRUE)
jobs <- jsonlite::fromJSON(arguments[1], simplifyDataFrame = FALSE, simplifyMatrix = FALSE)
library(arguments[2], character.only = TRUE)

as_matrix <- function(rows) {
  x <- do.call(rbind, rows)
  colnames(x) <- paste0("x", seq_len(ncol(x)))
  x
}
jobs <- lapply(jobs, function(job) {
  job$x <- as_matrix(job$x)
  job$new <- lapply(job$new, as_matrix)
  if (job$n_classes > 0) job$y <- factor(job$y)
  job
})

replay <- function(job) {
  x <- job$x
  y <- job$y
  set.seed(job$seed)
  model <- switch(job$method,
    ranger = ranger(
      x = x, y = y, probability = is.factor(y), num.trees = 200, oob.error = FALSE,
      min.node.size = round(sqrt(nrow(x))), num.threads = 1, seed = job$seed + 1, verbose = FALSE
    ),
    grf = (if (is.factor(y)) probability_forest else regression_forest)(
      x, y, num.trees = 500, compute.oob.predictions = FALSE, num.threads = 1, seed = job$seed
    ),
    grf_quantiles = quantile_forest(
      x, y, num.trees = 500, min.node.size = 15, num.threads = 1, seed = job$seed
    ),
    glmnet = cv.glmnet(x, y, family = if (is.factor(y)) "binomial" else "gaussian", nfolds = 5)
  )
  for (new in job$new) {
    switch(job$method,
      glmnet = predict(model, new, s = "lambda.min", type = "response"),
      grf_quantiles = predict(model, new, quantiles = (1:41 - 0.5) / 41, num.threads = 1),
      predict(model, new, num.threads = 1)
    )
  }
  model
}
cat(system.time(lapply(jobs, replay))[["elapsed"]])
