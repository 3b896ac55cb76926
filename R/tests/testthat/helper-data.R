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
