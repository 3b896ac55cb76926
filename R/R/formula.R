# Formulas here only name columns. They are taken apart, never evaluated.

column_names <- function(expression) {
  if (is.name(expression)) {
    return(as.character(expression))
  }
  if (is.call(expression) && identical(expression[[1]], as.name("+"))) {
    return(unlist(lapply(as.list(expression)[-1], column_names)))
  }
  stop(
    "Only column names joined by + can appear here, not `", deparse1(expression), "`. ",
    "Add it to the data as a column first.",
    call. = FALSE
  )
}

# `shared` is NULL for the default columns, and empty for none.
parse_formula <- function(formula) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    stop("Write the formula as outcome ~ treatment | shared covariates.", call. = FALSE)
  }
  right <- formula[[3]]
  shared <- NULL
  if (is.call(right) && identical(right[[1]], as.name("|"))) {
    if (identical(right[[3]], 1)) {
      shared <- character()
    } else if (!identical(right[[3]], as.name("."))) {
      shared <- column_names(right[[3]])
    }
    right <- right[[2]]
  }
  roles <- list(outcome = column_names(formula[[2]]), treatment = column_names(right))
  if (any(lengths(roles) != 1)) {
    stop("Name one outcome and one treatment; covariates go after a |.", call. = FALSE)
  }
  c(roles, list(shared = shared))
}

parse_new <- function(new) {
  if (inherits(new, "formula") && length(new) == 2) {
    return(column_names(new[[2]]))
  }
  if (!is.character(new)) {
    stop("Give `new` as a one-sided formula, such as ~ cough, or as column names.", call. = FALSE)
  }
  new
}
