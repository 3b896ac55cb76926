skip_without_python()
data <- make_tables()

test_that("the counts are those of table(), and a fit takes them", {
  expect_message(counts <- tabulate_counts(data$target, ~site, new = ~w), "--counts n --new w")
  expected <- as.data.frame(table(w = data$target$w, site = data$target$site))
  expect_equal(counts$n, expected$Freq)
  fit <- quick_fit(y ~ treat, ~w, list(study = data$study, target = counts), counts = "n")
  expect_equal(tidy(fit)$n, as.vector(table(data$target$w)))
})

test_that("small counts are hidden, in the frame and in the file", {
  path <- tempfile(fileext = ".csv")
  counts <- suppressMessages(
    tabulate_counts(data$target, ~ x + w, bins = list(x = c(-1.5, 0)), min_cell = 11, out = path)
  )
  expect_true("1 to 10" %in% counts$n)
  expect_equal(read.csv(path)$n, counts$n)
  expect_error(tabulate_counts(data$target, ~x), "`table` looks continuous.*bins = list")
})
