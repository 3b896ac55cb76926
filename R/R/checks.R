#' The diagnostics, and the benchmark for delta
#'
#' `benchmark()` shows how far hiding shared columns moves the effect, as a guide to `delta`.
#'
#' @param x A fit from [cate_bounds()].
#' @param k The shared columns to hide at a time; by default as many as there are new ones. Any
#'   other number fits further models, so it needs the R session that made the fit.
#' @param ... The [options of a question][answers], such as `clip`.
#' @return `diagnostics()` gives a list of data frames: `checks` (one row), `balance`, `losses`,
#'   `calibration`, `influence` and `ensemble_weights`. `benchmark()` gives a data frame with the
#'   `mean`, `q95` and `max` of the gap for each `hidden` subset, their average and the noise floor.
#'   Both have a [plot()][plot.cate_bounds].
#' @export
diagnostics <- function(x, ...) {
  result <- one_finding(x, list(..., diagnostics = TRUE))
  checks <- result$diagnostics
  is_table <- vapply(checks, is.list, logical(1))
  tables <- c(list(checks = as_frame(list(checks[!is_table]))), lapply(checks[is_table], as_frame))
  as_answer(tables, "diagnostics", result)
}

#' @export
print.cate_diagnostics <- function(x, ...) {
  print(values_of(x), ...)
  invisible(x)
}

#' @rdname diagnostics
#' @export
benchmark <- function(x, k = NULL) {
  # No delta moves the benchmark, so the shortest curve will do.
  options <- list(benchmark_k = k, deltas = 0, delta = "none")
  gaps <- one_finding(x, options)$sensitivity[["benchmark"]]
  if (is.null(gaps)) stop("A benchmark hides shared columns, and this fit has none.", call. = FALSE)
  for (caution in gaps$cautions) warning(caution, call. = FALSE)
  totals <- list(
    c(list(hidden = "(average)"), gaps[c("mean", "q95", "max")]),
    c(list(hidden = "(noise floor)"), gaps$noise_floor)
  )
  as_answer(as_frame(c(gaps$subsets, totals)), "benchmark", x$result)
}
