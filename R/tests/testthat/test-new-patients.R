skip_without_python()
data <- make_tables()
patients <- data$target[1:6, ]

# As a session would find it that never made the fit.
reopened <- function(fit) {
  path <- tempfile(fileext = ".rds")
  saveRDS(fit, path)
  stop_server()
  readRDS(path)
}

test_that("a fit that was read from a file gives new rows the fresh fit's numbers", {
  fit <- suppressWarnings(quick_fit(y ~ treat, ~w, data, better = "higher", by = ~ w + (x > 0)))
  fresh <- predict(fit, patients)
  expect_equal(predict(reopened(fit), patients), fresh)
  groups <- tidy(fit)[match(fresh$subgroup, tidy(fit)$term), ]
  expect_equal(fresh$subgroup_interval_low, groups$conf.low)
  expect_equal(augment(fit, newdata = patients)$.subgroup_verdict, groups$verdict)
})

test_that("the user's own code is run only if they hand it over", {
  own <- r_learner(
    fit = function(x, y) lm(y ~ ., data.frame(x, y = y)),
    predict = function(model, x) predict(model, data.frame(x))
  )
  fit <- quick_fit(y ~ treat, ~w, data, learner = list("linear", outcome = own))
  fresh <- predict(fit, patients)
  fit <- reopened(fit)
  expect_error(predict(fit, patients), "Hand over the learner.*learner = ")
  expect_equal(predict(fit, patients, learner = list(outcome = own)), fresh)
})
