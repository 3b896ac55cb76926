skip_without_python <- function() {
  found <- tryCatch(ecobridge_command(), error = function(condition) NULL)
  testthat::skip_if(is.null(found), "the ecobridge command is not installed")
}

make_tables <- function(n = 200) {
  set.seed(1)
  people <- function() data.frame(x = rnorm(n), site = factor(sample(c("a", "b"), n, TRUE)))
  study <- people()
  study$treat <- rep(0:1, length.out = n)
  study$y <- study$x + 3 * study$treat + rnorm(n)
  target <- people()
  target$w <- as.integer(runif(n) < plogis(target$x))
  list(study = study, target = target)
}

quick_fit <- function(formula, new, data, learner = "linear", ...) {
  cate_bounds(formula, new, data$study, data$target, learner = learner, folds = 2, repeats = 1, ...)
}

# plot() draws it without complaint, and so does ggplot2 with every row of what plot() drew.
expect_drawn <- function(object, which = NULL) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  arguments <- c(list(object), which = which)
  drawn <- testthat::expect_silent(do.call(plot, arguments))
  if (requireNamespace("ggplot2", quietly = TRUE)) {
    figure <- do.call(ggplot2::autoplot, arguments)
    testthat::expect_silent(print(figure))
    testthat::expect_equal(nrow(figure$data), nrow(drawn))
    if (!is.null(drawn[["lower"]])) testthat::expect_equal(figure$data$lower, drawn$lower)
    invisible(figure$data)
  }
}
