skip_without_python()
skip_if_not_installed("knitr")
data <- make_tables()
fit <- suppressWarnings(quick_fit(
  y ~ treat | x + site, ~w, data,
  better = "higher", plug_in = TRUE, label = c("w:1" = "*high* {{< env HOME >}}")
))
escaped <- r"(\*high\* \{\{\< env HOME \>\}\})"

knitted <- function(answer, chunk = c("```{r, echo = FALSE}", "answer", "```")) {
  knitr::knit(text = chunk, quiet = TRUE, envir = environment())
}

test_that("a fit and its answers knit as a table in the user's words, with the warnings", {
  answers <- list(
    fit, ladder(fit), sensitivity(fit, 1), shift_sensitivity(fit, 1), plan_substudy(fit)
  )
  for (answer in answers) {
    text <- knitted(answer)
    expect_match(text, "| Subgroup |", fixed = TRUE)
    expect_match(text, escaped, fixed = TRUE)
    expect_match(text, r"(**Warning\.** Plug\-in)", fixed = TRUE)
  }
  unescaped <- gsub("\\", "", knitted(fit), fixed = TRUE)
  expect_match(unescaped, sprintf("to %.2f |", tidy(fit)$conf.high[2]), fixed = TRUE)
  tried <- backtest(y ~ treat | x + site, data$study, ~site, "linear", folds = 2, repeats = 1)
  expect_match(knitted(tried), "| recovered |", fixed = TRUE)
})

test_that("an answer that was changed, or has no table, knits as its data", {
  rungs <- ladder(fit)
  expect_no_match(knitted(rungs[rungs$rung == "none", ]), "automatic|Subgroup")
  rungs$conf.low <- -123
  expect_match(knitted(rungs), "-123")
  expect_match(knitted(flow(fit)), "## 1  study")
})

test_that("the report's parts can be printed, knitted and put in a sentence", {
  forest <- forest_table(fit, by = ~site)
  expect_output(print(forest), "site = b")
  expect_match(knitted(forest), "data:image/png")
  expect_output(print(baseline_table(fit)), sprintf("%.2f", sd(data$target$x)))
  inline <- knitted(methods_paragraph(fit, delta = 1), "Methods. `r answer` End.")
  expect_match(inline, "^Methods. We estimated .* End.$")
  expect_error(forest_table(fit, delta = 1:2), "one delta")
})

test_that("a notebook gets HTML", {
  skip_if_not_installed("repr")
  expect_match(repr::repr_html(ladder(fit)), "<table.*\\*high\\*")
  expect_match(repr::repr_html(flow(fit)), "dataframe")
})

test_that("a fit that an earlier release saved knits too, and prints without Python", {
  old <- readRDS(test_path("format2.rds"))$fit
  expect_match(knitted(old), "| Overall |", fixed = TRUE)
  expect_match(knitted(ladder(old)), "| Assuming |", fixed = TRUE)
  previous <- options(ecobridge.command = "/no/such/ecobridge")
  on.exit(options(previous))
  expect_match(knitted(old), "## .*cough = 1")
})

test_that("a new project overwrites nothing", {
  folder <- tempfile()
  expect_message(document <- start_project(folder), "quarto render")
  expect_true("library(ecobridge)" %in% readLines(document))
  expect_error(start_project(folder, "python"), "already exists")
})
