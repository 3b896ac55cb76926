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

test_that("a substudy gives the effects that the counts give, and their difference", {
  expect_error(substudy(ipass_fit(tables$study[1:2])), "substudy = TRUE")
  fit <- ipass_fit(substudy = TRUE, at_random = TRUE)
  expect_equal(tidy(fit)$lower, c(0.304, -0.183), tolerance = 0.05)
  expect_output(print(fit), "^Estimated effect .*estimate.*benefit.*harm")
  check <- substudy(fit)
  expect_equal(c(check$counts$treated, check$counts$control), c(132, 91, 129, 85))
  expect_equal(abs(check$differences$lower), abs(diff(tidy(fit)$lower)), tolerance = 1e-6)
  expect_false(any(check$mix$refuted))
  expect_output(print(check), "Not measured.*Less that in")
  expect_drawn(check)
  expect_drawn(check, "comparison")
  expect_error(decisions(fit), "substudy")

  rungs <- ladder(fit)
  wrong <- rungs[rungs$rung == "no_modification" & rungs$term == "egfr = wild type", ]
  expect_equal(c(wrong$sign, wrong$verdict), c("contradicted", "contradicted"))
  expect_equal(sum(expect_drawn(rungs)$series == "contradicted"), sum(rungs$contradicted))
  expect_match(exhibit_of(rungs), "The substudy contradicts this")
})

test_that("a hidden count turns an estimate into two ends, and both are printed", {
  paper <- data.frame(
    egfr = rep(c("mutant", "wild type", NA), each = 2), gefitinib = 1:0,
    response = c("94", "61", "<5", "20", "167", "115"), n = c(132, 129, 91, 85, 386, 394)
  )
  fit <- ipass_fit(paper, out_of = "n", substudy = TRUE, at_random = TRUE)
  expect_lt(tidy(fit)$lower[2], tidy(fit)$upper[2])
  expect_output(print(fit), "lower +upper")
})

test_that("a backtest can reveal a part of the hidden column", {
  measured <- tables$study[!is.na(tables$study$egfr), ]
  tried <- suppressWarnings(backtest(
    response ~ gefitinib, measured, ~egfr, "linear",
    folds = 2, repeats = 1, reveal = 0.6
  ))
  expect_equal(tried$score$rung[which.max(tried$score$net)], "at_random")
  expect_output(print(tried), "net.*Higher is better")
  expect_drawn(tried)
})

test_that("a forest table's margins come side by side", {
  forest <- data.frame(
    characteristic = rep(c("sex", "age"), each = 4),
    level = rep(c("f", "m", "young", "old"), each = 2), arm = c("drug", "placebo"),
    events = c(20, 30, 25, 40, 15, 30, 30, 40), n = 100
  )
  patients <- expand.grid(sex = c("f", "m"), age = c("young", "old"), w = 0:1)[rep(1:8, 20), ]
  margins <- suppressWarnings(compare_margins(
    events ~ arm, ~w, forest, patients, "linear",
    out_of = "n", treated = "drug", folds = 2, repeats = 1
  ))
  expect_true(all(c("sex", "age") %in% margins$shared))
  expect_drawn(margins)
})
