small_study <- data.frame(t = 1:4, s = c(0, 1, 1, 0), a = c(0, 1, 0, 1), ps = 1:4 / 5)
small_target <- data.frame(w = c(0, 1, 1), size = c(5, 7, 9))

request <- function(..., formula = t ~ a, tables = list(small_study, small_target)) {
  fit_request(formula, tables[[1]], tables[[2]], list(...))
}
translated <- function(...) setdiff(flags(request(...)$options), c("--outcome=t", "--treatment=a"))

test_that("conditions are deparsed and never evaluated", {
  expect_equal(
    translated(study_where = ~ age > 60L & !is.na(x), target_where = "stop('ran')"),
    c("--study-where=age > 60 & !is.na(x)", "--target-where=stop('ran')")
  )
  expect_equal(
    translated(study_where = ~ `in set` %in% c("a", "b") | stop(0.1), target_where = ~`in set`),
    c("--study-where=`in set` %in% c(\"a\", \"b\") | stop(0.1)", "--target-where=`in set`")
  )
  expect_equal(
    translated(by = ~ `a b` + (age > 60) + I(x + z < 1), project = ~ age + cough),
    c("--by=a b", "--by=age > 60", "--by=x + z < 1", "--project=age + cough")
  )
  long <- stats::as.formula(paste("~", paste0("x > ", 1:200, collapse = " & ")))
  expect_length(translated(study_where = long), 1)
  expect_error(translated(study_where = y ~ x), "nothing before the ~")
  expect_error(translated(study_where = small_study$t > 2), "`study_where` takes one value")
})

test_that("named values are written in the command's spelling", {
  expect_equal(
    translated(
      rename = c(AGE = "age", `b m i` = "bmi"), label = c(`w:1` = "Yes, often"),
      recode = list(sex = c(M = "male", F = "female"), asa = c(`4` = 3)),
      order = list(w = c("none", "some, \"mild\""), z = 2:1),
      trial_share = list(w = c(yes = 0.3, no = 0.7)), adjust = ~ u + v
    ),
    c(
      "--rename=AGE=age", "--rename=b m i=bmi", "--label=w:1=Yes, often", "--recode=sex:M=male",
      "--recode=sex:F=female", "--recode=asa:4=3", "--order=w=\"none\",\"some, \"\"mild\"\"\"",
      "--order=z=\"2\",\"1\"", "--trial-share=w=yes:0.3", "--trial-share=w=no:0.7",
      "--adjust=u", "--adjust=v"
    )
  )
  expect_equal(translated(prediction = "propensity=e"), "--prediction=propensity=e")
  expect_error(translated(rename = "age"), "OLD = \"NEW\"")
  expect_error(translated(recode = list(sex = c("M", "F"))), "`recode` needs a name")
  expect_error(translated(recode = list(sex = c(M = NA))), "`recode` holds NA")
  expect_error(translated(order = c(w = c("a", "b"))), "list\\(COL")
  expect_error(translated(bins = 3), "list\\(age = 3\\)")
})

test_that("the shared columns may be an argument, as a remedy gives them", {
  expect_equal(translated(shared = c("u", "v")), c("--shared=u", "--shared=v"))
  expect_equal(translated(shared = character()), "--no-shared")
  expect_error(translated(formula = t ~ a | u + v, shared = "u"), "drop the formula's")
})

test_that("single values keep their meaning", {
  expect_equal(
    translated(
      trim = TRUE, trim_cap = 20, control = FALSE, treated = 1e5, delta = "auto", shift = 1.5,
      margin = -0.1, usual_care = ~y0, title = "A = B", unit = "mm", seed = 2^32 - 1,
      plug_in = FALSE, missing = c(9, 99.9), deltas = c(0, 1)
    ),
    c(
      "--trim", "--trim-cap=20", "--control=FALSE", "--treated=100000", "--delta=auto",
      "--shift=1.5", "--margin=-0.1", "--usual-care=y0", "--title=A = B", "--unit=mm",
      "--seed=4294967295", "--corrected", "--missing=9", "--missing=99.9", "--deltas=0,1"
    )
  )
  expect_equal(translated(trim = FALSE, trim_cap = 20), "--trim-cap=20")
})

test_that("no option's name is taken for the start of another argument's", {
  options <- c(
    switches, cell_options, path_options, names(per_row_options), names(repeatable_options()),
    "study_where", "target_where", "study_sheet", "target_sheet", "trim_cap", "status", "censored",
    "horizon", "measure", "usual_care", "shift", "margin", "title", "unit", "better", "deltas"
  )
  for (option in setdiff(options, "bin")) { # `bin` is meant to be `bins`
    call <- as.call(c(quote(f), stats::setNames(list(1), option)))
    for (f in list(cate_bounds, tidy.cate_bounds, report.cate_bounds, sensitivity.cate_bounds)) {
      expect_equal(names(match.call(f, call))[2], option)
    }
  }
})

test_that("Surv() names the time, the status and the event", {
  expect_equal(
    translated(formula = Surv(t, s) ~ a, horizon = 3, measure = "rmst"),
    c("--status=s", "--horizon=3", "--measure=rmst")
  )
  expect_equal(translated(formula = survival::Surv(event = s, time = t) ~ a), "--status=s")
  expect_equal(translated(formula = Surv(t, s == 2) ~ a), c("--status=s", "--event=2"))
  expect_equal(translated(formula = Surv(t, "dead" == s) ~ a), c("--status=s", "--event=dead"))
  expect_equal(translated(formula = Surv(t, 1 - s) ~ a), "--censored=s")
  expect_equal(translated(formula = Surv(t, !s, type = "right") ~ a), "--censored=s")
  expect_equal(translated(censored = "s"), "--censored=s")
  expect_error(translated(formula = Surv(start, t, s) ~ a), "right-censored")
  expect_error(translated(formula = Surv(t, s, type = "left") ~ a), "right-censored")
  expect_error(translated(formula = Surv(t, s > 0) ~ a), "status == 2")
  expect_error(translated(formula = Surv(t, s == 2) ~ a, event = 1), "`event` is given twice")
})

test_that("a status coded 1 and 2, or as a factor, has the event that Surv() gives it", {
  with_status <- function(status, ...) {
    tables <- list(transform(small_study, s = status), small_target)
    setdiff(translated(formula = Surv(t, s) ~ a, tables = tables, ...), "--status=s")
  }
  expect_equal(with_status(c(1, 2, NA, 1)), "--event=2")
  expect_equal(with_status(c(1, 2, NA, 1), event = 1), "--event=1")
  expect_equal(with_status(factor(c("b", "a", "a", "b"), c("b", "a"))), "--event=a")
  expect_length(with_status(c(0, 1, 2, 1)), 0)
  expect_length(with_status(c(1, 1, 1, 1)), 0)
})

test_that("a vector with a value for each row becomes a column of its table", {
  values_of <- function(option, ...) {
    prepared <- do.call(request, stats::setNames(list(...), option))
    lapply(prepared$tables, `[[`, prepared$options[[option]])
  }
  expect_equal(values_of("propensity", matrix(4:1 / 5)), list(study = 4:1 / 5, target = NULL))
  for (option in c("weights", "counts", "strata", "id", "cluster")) {
    expect_equal(values_of(option, c(3, 1, 2)), list(study = NULL, target = c(3, 1, 2)))
  }
  wards <- c("w", "w", "t", "u")
  expect_equal(values_of("cluster", wards), list(study = wards, target = NULL))
  expect_equal(values_of("cluster", 7:1), list(study = 7:4, target = 3:1))
  both <- list(study = wards, target = wards[-1])
  expect_equal(values_of("cluster", both), both)
  expect_equal(
    translated(propensity = small_study$ps, counts = small_target["size"], strata = ~w),
    c("--propensity=ps", "--counts=size", "--strata=w")
  )
})

test_that("clusters go to one of two tables of a size only if it is plain which", {
  study <- transform(small_study, ward = c(1, 1, 2, 2))
  tables <- list(study, data.frame(w = c(0, 1, 1, 0), ward = c(3, 3, 4, 5)))
  prepared <- request(cluster = study$ward, tables = tables)
  expect_equal(
    lapply(prepared$tables, `[[`, prepared$options$cluster), list(study = study$ward, target = NULL)
  )
  expect_error(request(cluster = c(9, 9, 8, 8), tables = tables), "list\\(study = ")
})

test_that("any other vector is refused", {
  expect_error(request(cluster = c("a", "ps")), "`cluster` takes one column, but was given 2")
  expect_error(request(cluster = names(small_study)), "`cluster` takes one column")
  expect_error(translated(cluster = ~ a + ps), "`cluster` takes one column")
  expect_error(request(weights = 1:4), "`weights` has 4 values, but `target` has 3 rows")
  expect_error(request(id = 1:3, tables = list(small_study, "t.csv")), "`target` is a file")
  for (option in c("treated", "bounds", "seed", "folds", "horizon", "report", "not_yet_known")) {
    expect_error(flag(option, c(1, 2)), paste0("`", option, "` takes one value"))
  }
  expect_error(flag("trim", c(TRUE, FALSE)), "TRUE or FALSE")
  expect_error(list_learners(c("linear", "auto")), "one learner a nuisance")
  expect_error(list_learners(list(outcome = c("linear", "auto"))), "`learner` takes one value")
  expect_error(r_learner(c("grf", "gam")), "`method` takes one value")

  fit <- structure(list(), class = "cate_bounds")
  for (question in list(tidy, glance, summary, predict, plot, sensitivity)) {
    expect_error(question(fit, bounds = c("arm", "sharp")), "`bounds` takes one value")
  }
  expect_error(tidy(fit, conf.level = c(0.9, 0.95)), "`confidence` takes one value")
  expect_error(tidy(fit, delta = 1:2, export = "a.csv"), "`export` is written for one delta")
  expect_error(report(fit, "a.html", delta = 1:2), "A report is for one delta")
  expect_error(report(fit, c("a.html", "b.html")), "`file` takes one value")
})

test_that("relative paths are kept, also into folders that do not exist yet", {
  expect_equal(
    flags(list(model = "m.py", plots = "new/plots")),
    paste0(c("--model=", "--plots="), getwd(), c("/m.py", "/new/plots"))
  )
  expect_equal(flag("model", "network"), "--model=network")
  expect_equal(list_learners(r_learner("m.R"))$default$method, file.path(getwd(), "m.R"))
})

test_that("a package's own `method` reaches it", {
  learner <- r_learner("gam", method = "ML")
  expect_equal(learner[c("method", "args")], list(method = "gam", args = list(method = "ML")))
})

test_that("standard error is read as warnings and usage errors", {
  lines <- c("chatter", "Warning: one", "more", "Wrote a.csv", "Warning: known", ".")
  expect_equal(capture_warnings(relay(list(read_messages(lines)), "known")), "one\nmore")
  boxed <- c(
    "Usage: ecobridge fit [OPTIONS]", "\u256d\u2500 Error \u2500\u256e",
    "\u2502 Invalid value for '--benchmark-k':   \u2502", "\u2502 not an integer. \u2502"
  )
  expect_equal(failure_text(boxed, 2), "Invalid value for `benchmark_k`: not an integer.")
  expect_match(failure_text(character(), 137), "status 137")
})
