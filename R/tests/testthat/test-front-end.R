skip_without_python()
data <- make_tables()
fit <- quick_fit(y ~ treat | x + site, ~w, data, better = "higher")

test_that("a fit can be read in every way", {
  expect_lt(abs(glance(fit)$estimate - 3), 3 * glance(fit)$std.error)
  expect_equal(tidy(fit)$n, as.vector(table(data$target$w)))
  expect_equal(tidy(fit, delta = 0.1)$verdict, c("benefit", "benefit"))
  expect_output(print(fit), "treat = 1 \\(treated\\)")
  expect_output(print(summary(fit)), "Shared columns: x, site")
  people <- predict(fit)
  expect_true(nrow(people) == 200 && all(people$lower <= people$upper))
})

test_that("sensitivity, plots and reports work after a round trip through saveRDS", {
  path <- tempfile()
  saveRDS(fit, path)
  curve <- sensitivity(readRDS(path), deltas = c(0, 1))
  expect_equal(curve$curve$lower[1], glance(fit)$estimate)
  expect_output(print(curve), "The sign holds")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(plot(fit), tidy(fit))
  expect_equal(plot(curve), curve$curve)
  file <- file.path(tempdir(), "it's a report.html")
  expect_message(report(fit, file, engine = "pandoc"), "pandoc")
  expect_gt(file.size(file), 1e4)
})

test_that("tibbles, factors, NA and odd names survive the trip", {
  skip_if_not_installed("tibble")
  odd <- "--$(ls) \"caf\u00e9\", 'x'"
  study <- tibble::as_tibble(data$study)
  study$treat <- factor(c("sugar", "licorice")[study$treat + 1])
  study$y[1:3] <- NA
  target <- tibble::as_tibble(data$target)
  study$count <- target$count <- rep(c(1L, 2L, NA, 5L, 3L), 40)
  study$flag <- target$flag <- rep(c(TRUE, NA, FALSE, TRUE, FALSE), 40)
  target[[odd]] <- factor(rep(c("None", "Mild", NA, "None"), 50), c("None", "Mild"), ordered = TRUE)
  # These columns are arbitrary, so the diagnostics rightly find that they predict nothing.
  found <- suppressWarnings(
    quick_fit(y ~ treat, odd, list(study = study, target = target), treated = "licorice")
  )
  expect_equal(tidy(found)$term, paste(odd, "=", c("None", "Mild", "(missing)")))
  expect_equal(tidy(found)$n, c(100, 50, 50))
  expect_equal(glance(found)$n.dropped, 3)
  notes <- unlist(found$result$notes)
  expect_match(notes, "'count' is missing in 39 study and 40 target", all = FALSE)
  expect_match(notes, "'flag' is missing in 39 study and 40 target", all = FALSE)
})

test_that("errors and warnings arrive as R's", {
  expect_error(quick_fit(y ~ traet, ~w, data), "Did you mean 'treat'")
  data$study$w <- 1
  expect_warning(quick_fit(y ~ treat, ~w, data), "ignored there")
})

test_that("R learners can be chosen from R", {
  skip_if_not_installed("ranger")
  own <- r_learner(
    fit = function(x, y) lm(y ~ ., data.frame(x, y)),
    predict = function(model, x) predict(model, data.frame(x))
  )
  learner <- list("linear", outcome = own, level = r_learner("ranger", num.trees = 20))
  found <- quick_fit(y ~ treat, ~w, data, learner = learner)
  expect_equal(found$result$settings$learners$level, "r:ranger")
  expect_equal(glance(found)$estimate, glance(fit)$estimate, tolerance = 0.01)
})

test_that("it works in a knitr document", {
  skip_if_not_installed("knitr")
  chunk <- c("```{r}", "quick_fit(y ~ treat, ~w, data)", "```")
  expect_match(knitr::knit(text = chunk, quiet = TRUE, envir = environment()), "## +w = 1")
})
