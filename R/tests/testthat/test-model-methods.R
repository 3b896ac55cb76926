skip_without_python()
data <- make_tables()
study <- data$study
target <- transform(data$target, x = replace(x, 1:20, -99))
folder <- tempfile()
dir.create(folder)
write.csv(target[c(1, 30:32), ], file.path(folder, "patients.csv"), row.names = FALSE)
fit <- suppressWarnings(cate_bounds(
  y ~ treat | x + site, ~w, study, target,
  learner = "linear", folds = 2, repeats = 1, missing = -99, save = file.path(folder, "fit"),
  predict = file.path(folder, "patients.csv"), export = file.path(folder, "bounds.csv")
))

test_that("coef, confint and nobs read the fit", {
  table <- tidy(fit)
  expect_equal(coef(fit), cbind(lower = setNames(table$lower, table$term), upper = table$upper))
  expect_equal(confint(fit, "w = 1")[1, ], unlist(table[2, c("conf.low", "conf.high")]))
  expect_true(all(confint(fit, level = 0.8)[, "conf.low"] > table$conf.low))
  expect_error(confint(fit, "w"), "w = 0, w = 1")
  expect_error(coef(fit, delta = 0:1), "one delta")
  expect_equal(nobs(fit), 200)
  expect_identical(readBin(file.path(folder, "fit"), "raw", 1e7), fit$saved)
})

test_that("update changes each part of the formula, and any argument", {
  changed <- function(...) update(fit, ..., evaluate = FALSE)
  expect_equal(changed(. ~ . | . - site + `a b`)$formula, quote(y ~ treat | x + `a b`))
  expect_equal(changed(z ~ .)$formula, quote(z ~ treat | x + site))
  expect_equal(changed(~ . | 1)$formula, quote(y ~ treat | 1))
  call <- changed(folds = n, missing = NULL)
  expect_equal(call$folds, quote(n))
  expect_false("missing" %in% names(call))
})

test_that("new rows get the bounds that the fit itself would export, without refitting", {
  exported <- read.csv(file.path(folder, "bounds.csv"), colClasses = c(uncovered = "logical"))
  patients <- target[c(1, 30:32), ]
  quietly <- suppressWarnings # of the code for a missing value
  expect_equal(quietly(predict(fit, patients)), exported)
  expect_equal(quietly(augment(fit, newdata = patients))$.upper, exported$upper)
  several <- quietly(predict(fit, patients, delta = c(0, 1)))
  expect_equal(several$lower == several$upper, several$delta == 0 & !several$uncovered)
  expect_equal(exported$uncovered, predict(fit)$uncovered[c(1, 30:32)])
  expect_error(predict(fit, patients[-1]), "'x'")
  expect_error(quietly(predict(fit, rbind(NA, patients))), "'w'|'site'")
  expect_equal(suppressWarnings(benchmark(fit, k = 2))$hidden[1], "x and site")
})

test_that("update fits again, and gives the same numbers", {
  again <- suppressWarnings(update(fit, predict = NULL, export = NULL))
  expect_equal(tidy(again), tidy(fit))
})
