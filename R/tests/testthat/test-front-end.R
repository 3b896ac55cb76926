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
  expect_output(print(curve), "the sign holds however much w matters")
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
  knitted <- knitr::knit(text = chunk, quiet = TRUE, envir = environment())
  expect_match(knitted, r"(| w \= 1 |)", fixed = TRUE)
})

test_that("vectors give the numbers of the columns that hold them", {
  # The treatment has no effect, but those with a high x are treated more and fare better.
  chance <- plogis(1.5 * data$study$x)
  data$study$treat <- as.integer(runif(200) < chance)
  data$study$y <- 2 * data$study$x + rnorm(200)
  wards <- paste0("ward ", rep(1:40, 5))
  sampling <- rep(1:4, 50)
  ids <- paste0("P", 200:1)
  from_vectors <- suppressWarnings(quick_fit(
    y ~ treat | x, ~w, data,
    propensity = chance, cluster = list(study = wards), weights = sampling, id = ids
  ))
  data$study <- cbind(data$study, chance, wards)
  data$target <- cbind(data$target, sampling, id = ids)
  from_columns <- suppressWarnings(quick_fit(
    y ~ treat | x, ~w, data,
    propensity = "chance", cluster = "wards", weights = "sampling", id = "id"
  ))
  expect_equal(tidy(from_vectors), tidy(from_columns))
  expect_lt(abs(glance(from_vectors)$estimate), 3 * glance(from_vectors)$std.error)
  expect_equal(predict(from_vectors)$id, ids)
})

test_that("several deltas give each one's answer", {
  several <- quick_fit(y ~ treat | x + site, ~w, data, better = "higher", delta = c(0, 1), by = ~w)
  table <- tidy(several)
  expect_equal(table$delta, c(0, 0, 1, 1))
  expect_equal(table$lower[1:2], table$upper[1:2])
  expect_equal(table[3:4, -1], tidy(fit, delta = 1), ignore_attr = TRUE)
  expect_equal(glance(several)$delta, c(0, 1))
  expect_output(print(several), "delta +term")
  people <- predict(several)
  expect_equal(people$delta, rep(0:1, each = 200))
  expect_equal(people$lower == people$upper, people$delta == 0)
  expect_error(report(several, "a.html"), "one delta")
})

test_that("errors name R's arguments", {
  expect_error(tidy(fit, benchmark_kk = 2), "^Unknown argument `benchmark_kk`.*`benchmark_k`")
  expect_error(quick_fit(y ~ treat, ~w, data, jobs = "many"), "^Invalid value for `jobs`")
  expect_error(
    quick_fit(y ~ treat, ~x, list(study = data$study[-1], target = data$target)),
    "bins = list(x = 3)",
    fixed = TRUE
  )
  expect_equal(Sys.getenv("ECOBRIDGE_CALLER"), "")
})

test_that("files are found in the working folder, and the warnings about them arrive", {
  folder <- tempfile()
  dir.create(folder)
  home <- setwd(folder)
  on.exit(setwd(home))
  writeLines("cat('Welcome')", ".Rprofile")
  writeLines(c("import ecobridge", "model = ecobridge.NeuralNetwork(hidden=1)"), "model.py")
  writeLines(c("x,site,w,name", "0.5,a,1,Ren\xe9e"), "patients.csv", useBytes = TRUE)
  stacked <- merge(cbind(data$study, from = "trial"), cbind(data$target, from = "ward"), all = TRUE)
  warnings <- capture_warnings(projected <- cate_bounds(
    y ~ treat | x + site, ~w, stacked,
    population_column = "from", study_label = "trial", learner = "linear", repeats = 1,
    model = "model.py", project = ~x, predict = "patients.csv", export = "bounds.csv"
  ))
  result <- projected$result
  expect_equal(nrow(project(projected)), length(result$projection$coefficients))
  expect_match(warnings, "patients.csv.*UTF-8", all = FALSE)
  expect_false(is.null(result$projection))
  expect_equal(nrow(read.csv("bounds.csv")), 1)
})

test_that("labelled text and 64-bit integers are read, and lists fail only when used", {
  labelled <- function(codes, labels) {
    structure(codes, labels = labels, class = c("haven_labelled", "vctrs_vctr", "character"))
  }
  # As bit64 stores them: the low half, then the high half, in the bytes of a double.
  integer64 <- function(numbers) {
    bytes <- writeBin(as.integer(rbind(numbers, 0)), raw(), endian = "little")
    structure(readBin(bytes, "double", length(numbers), endian = "little"), class = "integer64")
  }
  data$study$y <- round(100 * data$study$y) + 1000
  plain <- quick_fit(y ~ treat, ~w, data)
  data$study$y <- integer64(data$study$y)
  data$target$w <- labelled(c("M", "F")[data$target$w + 1], c(Male = "M", Female = "F"))
  data$target$visits <- rep(list(1:3), 200)
  data$study$scores <- matrix(1:400, 200)
  data$study$followed <- structure(cbind(time = 1:200, status = 1), class = "Surv")
  unusual <- quick_fit(y ~ treat, ~w, data)
  table <- tidy(unusual)
  expect_equal(table$lower[match(c("Male", "Female"), table$level)], tidy(plain)$lower)
  for (column in c("visits", "scores", "followed")) {
    expect_match(unlist(unusual$result$notes), column, all = FALSE)
  }
  expect_error(quick_fit(followed ~ treat, ~w, data), "'followed'.*Surv")
})
