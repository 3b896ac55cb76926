# Extracted from test-small-cells.R:23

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
expect_equal(glance(fit)$n.dropped, NA_real_)
expect_true(anyNA(tidy(fit)$n))
answers <- suppressWarnings(list(
    fit, ladder(fit), actions(fit), flow(fit), sensitivity(fit, 1), diagnostics(fit),
    benchmark(fit), plan_substudy(fit), project(fit)
  ))
for (answer in answers) {
    expect_no_match(c(capture.output(print(answer)), exhibit_of(answer)), "planted")
    if (!inherits(answer, "cate_sensitivity")) expect_drawn(answer)
  }
for (question in list(decisions, rule_gains, trimmed)) expect_error(question(fit), "`min_cell`")
