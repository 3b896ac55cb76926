#' Project the bounds onto a model
#'
#' `project()` gives the model nearest to each bound. `restricted_cate()` gives a linear model of
#' the effect given the shared columns alone, over the study's rows.
#'
#' @param x A fit from [cate_bounds()].
#' @param formula The terms, such as `~ bs(age, df = 4) + sex`; by default the fit's `project`, or
#'   else every column. It can name columns, but not your session's variables or functions.
#' @param along A numeric column. The result is then the projection along it, with joint bands.
#' @param ... The options below, and those of any [question][answers], such as `delta`.
#' @return A data frame with a row for each `bound` and `term`, or for each point `along`. It has a
#'   [plot()][plot.cate_bounds].
#' @export
project <- function(x, formula = NULL, along = NULL, ...) {
  check_fit(x)
  columns <- unlist(c(x$result$shared, x$result$new))
  options <- list(project = formula, along = along, ...)
  stored <- x$result[["projection"]]
  if (!is.null(stored) && all(lengths(options) == 0) && is.null(x[["deltas"]])) {
    return(as_answer(as_frame(stored$coefficients), "coefficients", x$result))
  }
  if (is.null(formula)) {
    every_column <- paste0("`", columns, "`", collapse = " + ")
    options$project <- if (is.null(stored)) every_column else stored$formula
  }
  if (is.null(along)) {
    return(answer_table(x, options, "coefficients", function(result) {
      as_frame(result$projection$coefficients)
    }))
  }
  profile <- answer_table(x, options, "profile", function(result) {
    as_frame(unless_withheld(result$projection[["along"]]), columns)
  })
  # The grid starts with any new column that it is drawn for, and then the column itself.
  structure(profile, grid = intersect(names(profile), columns))
}

#' @rdname project
#' @export
restricted_cate <- function(x, ...) {
  coefficients <- as_frame(one_finding(x, list(..., baseline = TRUE))$baseline$coefficients)
  as_answer(coefficients[names(coefficients) != "bound"], "coefficients", x$result)
}
