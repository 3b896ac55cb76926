# Extracted from test-measuring.R:19

# setup ------------------------------------------------------------------------
library(testthat)
test_env <- simulate_test_env(package = "ecobridge", path = "..")
attach(test_env, warn.conflicts = FALSE)

# prequel ----------------------------------------------------------------------
skip_without_python()
tables <- ipass()
ipass_fit <- function(study = tables$study, target = tables$target, ...) {
  data <- list(study = study, target = target)
  suppressWarnings(quick_fit(response ~ gefitinib | 1, ~egfr, data, better = "higher", ...))
}

# test -------------------------------------------------------------------------
study <- tables$study[c("gefitinib", "response")]
fit <- ipass_fit(study)
plan <- plan_substudy(fit, effect = 0.2, power = 0.9)
risks <- tapply(study$response, study$gefitinib, mean)
in_subgroup <- 2 * sum(risks * (1 - risks)) * (qnorm(0.975) + qnorm(0.9))^2 / 0.2^2
expect_equal(plan$needed$patients, in_subgroup / c(0.597, 0.403), tolerance = 0.1)
