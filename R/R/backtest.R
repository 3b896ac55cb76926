#' Try the method on a trial's own recorded columns
#'
#' Hides each column in turn, and sets the [ladder()] beside the effect that the trial really found.
#' The trial's own patients are the target, so this tries `delta`, and not whether another
#' population is like the trial's.
#'
#' @inheritParams cate_bounds
#' @param study A randomised trial, as a data frame or a file path.
#' @param hide The columns to hide, as `~ sex + age` or a character vector; by default the first
#'   twelve baseline columns. A numeric one with over five values is split at its median.
#' @param ... The options below, written as for [cate_bounds()], such as `better` or `horizon`.
#'   `reveal = 0.3` also measures the hidden column in that share of the trial, chosen at random.
#' @return A list of data frames. `table` has a row for each rung and subgroup: `recovered` marks
#'   the trial's own sign, `outside` an interval that misses the trial's estimate, and
#'   `contradicted` one that misses the trial's whole interval. `differences` compares two levels
#'   of a column. `score` counts these for each rung. Rank the rungs by its `net`: the signs
#'   `recovered`, less those only `carried` over from the average, the `wrong` ones and the `missed`
#'   differences. `automatic_deltas` has the automatic `delta` with each column hidden. It has a
#'   [plot()][plot.cate_bounds].
#' @examples
#' \dontrun{
#' backtest(Surv(rfstime, status) ~ hormon | age + meno + nodes, survival::gbsg,
#'   hide = ~meno, horizon = 1825
#' )
#' }
#' @export
backtest <- function(formula, study, hide = NULL, learner = "auto", seed = 0, ...) {
  tables <- list(study = as_table(study, "study"))
  request <- with_roles(formula, tables, list(hide = hide, seed = seed, ...))
  reply <- run_learners("backtest", request$tables, flags(request$options), learner)
  relay(list(reply))
  deltas <- unlist(reply$result$automatic_deltas)
  tables <- c(
    lapply(reply$result[c("table", "score", "differences")], as_frame),
    list(automatic_deltas = data.frame(hidden = names(deltas), delta = unname(deltas)))
  )
  structure(as_answer(tables, "backtest", reply$result), reading = unlist(reply$result$reading))
}

#' @export
print.cate_backtest <- function(x, ...) {
  hidden <- toString(x$automatic_deltas$hidden)
  cat(strwrap(sprintf("Effect on %s, hiding in turn: %s", attr(x, "outcome"), hidden)), sep = "\n")
  print(x$score[names(x$score) != "rung"], row.names = FALSE)
  cat_list("Reading ($table has each subgroup)", attr(x, "reading"))
  invisible(x)
}

#' @rdname backtest
#' @param x A result of `backtest()`, of which `tidy()` gives the `table`.
#' @method tidy cate_backtest
#' @export
tidy.cate_backtest <- function(x, ...) x$table
