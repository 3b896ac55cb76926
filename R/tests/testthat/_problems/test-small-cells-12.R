# Extracted from test-small-cells.R:12

# setup ------------------------------------------------------------------------
library(testthat)
test_env <- simulate_test_env(package = "ecobridge", path = "..")
attach(test_env, warn.conflicts = FALSE)

# prequel ----------------------------------------------------------------------
skip_without_python()
data <- make_tables()

# test -------------------------------------------------------------------------
data$target$w <- replace(c("low", "high")[data$target$w + 1], 1:6, "planted")
data$target$x[7:9] <- 9
data$study$y[1:2] <- NA
fit <- suppressWarnings(quick_fit(
    y ~ treat | x + site, ~w, data,
    better = "higher", trim = TRUE, min_cell = 11
  ))
expect_output(print(fit), "Trimmed some .*Counts below 11 are withheld")
