skip_without_python()
skip_if_not_installed("ggplot2")
data <- make_tables()
data$target$x[1:20] <- 4
fit <- suppressWarnings(quick_fit(
  y ~ treat | x + site, ~w, data,
  better = "higher", trim = TRUE, label = c(y = "the score", "w:1" = "Marker high")
))

test_that("the diagnostics, the benchmark and projections draw their own numbers", {
  checks <- diagnostics(fit)
  marks <- expect_drawn(checks)
  before <- marks[marks$series == "before weighting", ]
  expect_equal(before$lower[match(checks$balance$covariate, before$label)], checks$balance$before)
  expect_drawn(checks, "calibration")
  expect_drawn(checks, "losses")
  expect_error(plot(checks, "overlap"), "balance")
  expect_false(any(grepl("attr", capture.output(print(checks)))))
  gaps <- suppressWarnings(benchmark(fit))
  expect_equal(expect_drawn(gaps)$upper, gaps$q95)
  terms <- project(fit, ~ x + w)
  expect_equal(expect_drawn(terms)$lower, terms$estimate)
  along <- project(fit, along = "x")
  marks <- expect_drawn(along)
  expect_equal(marks[c("along", "conf.high")], along[c("x", "upper.conf.high")], ignore_attr = TRUE)
  expect_equal(levels(marks$panel), c("w = 0", "w = 1"))
  expect_drawn(project(fit, along = "site"))
  expect_drawn(restricted_cate(fit))
})

test_that("every other answer has a plot, which leaves the device as it was", {
  shares <- suppressWarnings(trial_shares(fit, trial_share = list(w = c(`1` = 0.5))))
  answers <- list(arms(fit), actions(fit), rule_gains(fit), decisions(fit), flow(fit), shares)
  for (answer in answers) {
    expect_s3_class(answer, "data.frame")
    expect_drawn(answer)
  }
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  before <- graphics::par(c("mar", "mfrow"))
  plot(trimmed(fit))
  expect_equal(graphics::par(c("mar", "mfrow")), before)
})

test_that("a plot is in the user's words, and has a panel for each delta", {
  figure <- ggplot2::autoplot(fit, delta = c(0.5, 1))
  expect_equal(figure$labels$x, "Effect on the score")
  expect_equal(unique(figure$data$label), c("w = 0", "w: Marker high"))
  expect_equal(levels(figure$data$panel), c("delta = 0.5", "delta = 1"))
})

test_that("some of an answer's rows can be plotted, and some of its columns are plain data", {
  risks <- arms(fit)
  expect_equal(nrow(expect_drawn(risks[risks$term == "w = 0", ])), 2)
  expect_identical(class(risks[c("lower", "upper")]), "data.frame")
  expect_error(plot(risks[0, ]), "no rows")
})
