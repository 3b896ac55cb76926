skip_without_python()
data <- make_tables()

test_that("min_cell leaves a small subgroup out of every answer, and no answer breaks", {
  data$target$w <- replace(c("low", "high")[data$target$w + 1], 1:6, "planted")
  data$target$site <- replace(as.character(data$target$site), 7:9, "unseen")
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
  expect_error(project(fit, along = "x"), "`min_cell` withholds")
})

test_that("with a hidden count, the bounds hold for each value that it may have", {
  counts <- data.frame(site = c("a", "a", "b", "b"), w = 0:1, n = c("40", "<11", "30", "50"))
  fit_with <- function(count) {
    data$target <- transform(counts, n = replace(n, 2, count))
    suppressWarnings(quick_fit(y ~ treat | site, ~w, data, counts = "n"))
  }
  fit <- fit_with("<11")
  expect_output(print(fit), "about \\d+ target rows.Over the hidden.*Some counts were hidden")
  expect_match(exhibit_of(fit), "| Overall | about ", fixed = TRUE)
  widest <- tidy(fit)
  known <- tidy(fit_with("5"))
  expect_true(all(widest$lower < known$lower & known$lower < widest$lower.max))
  expect_null(known[["lower.max"]])
})
