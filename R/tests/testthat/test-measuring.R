skip_without_python()
tables <- ipass()
ipass_fit <- function(study = tables$study, target = tables$target, ...) {
  data <- list(study = study, target = target)
  suppressWarnings(quick_fit(response ~ gefitinib | 1, ~egfr, data, better = "higher", ...))
}

test_that("IPASS comes with its unmeasured patients", {
  expect_equal(as.vector(table(tables$study$egfr, useNA = "ifany")), c(261, 176, 780))
  expect_equal(mean(tables$target$egfr == "mutant"), 0.597)
})

test_that("with everyone measured, the plan expects the textbook interval for two risks", {
  study <- tables$study[c("gefitinib", "response")]
  fit <- ipass_fit(study)
  plan <- plan_substudy(fit, effect = 0.2, power = 0.9)
  risks <- tapply(study$response, study$gefitinib, mean)
  errors <- sqrt(2 * sum(risks * (1 - risks)) / (1217 * c(0.597, 0.403)))
  expect_equal(plan$table$half.width[plan$table$fraction == 1], 1.96 * errors, tolerance = 0.05)
  expect_true(all(plan$needed$patients > plan_substudy(fit, effect = 0.2)$needed$patients))
  expect_output(print(plan), "A quarter.*90% power")
  expect_drawn(plan)
  expect_output(print(fit), "What would settle it.*1,217")
})

test_that("under the same relative effect, the gain is in proportion to the risk", {
  target <- tables$target
  set.seed(1)
  target$usual <- rbinom(1000, 1, ifelse(target$egfr == "mutant", 0.4, 0.2))
  fit <- ipass_fit(tables$study[c("gefitinib", "response")], target, usual_care = ~usual)
  expect_error(gains(fit), "`relative` is needed")
  gained <- gains(fit, relative = 1, margin = 0.05)
  risks <- tapply(target$usual, target$egfr, mean)
  expect_equal(gained$lower[1] / gained$lower[2], risks[[1]] / risks[[2]], tolerance = 0.05)
  expect_equal(gained$nnt.lower, 1 / gained$upper)
  breakdown <- gained$by.interval[1]
  near <- sapply(breakdown * c(0.99, 1.01), function(k) gains(fit, relative = k)$reading[1])
  expect_equal(near, c("benefit", "undetermined"))
  expect_output(print(gained), "worth.treating.*cannot")
  expect_drawn(gained)
})
