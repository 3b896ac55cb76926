#' Bounds over time, for a time to an event
#'
#' @param x A fit from [cate_bounds()] with a `Surv()` outcome.
#' @param ... The [options of a question][answers], such as `by` or one `delta`.
#' @return A list of two data frames with bounds and an interval at each `horizon` up to the fit's:
#'   `survival`, each `arm`'s chance of being free of the event, and `effects`. It has a
#'   [plot()][plot.cate_bounds].
#' @export
curves <- function(x, ...) {
  result <- one_finding(x, list(..., curves = TRUE))
  as_answer(lapply(unless_withheld(result[["curves"]]), as_frame), "curves", result)
}

#' @export
print.cate_curves <- function(x, ...) {
  cat("The effect at each horizon ($survival has each arm's curve)\n")
  print(x$effects, digits = 3, row.names = FALSE)
  invisible(x)
}

usual_shifts <- c(1, 1.1, 1.25, 1.5, 1.75, 2, 2.5, 3)

#' Bounds against Gamma, for populations that differ
#'
#' Gamma, the option `shift`, is how many times as common a kind of patient may be in the target as
#' in the study. Any `delta` of the fit stays in force.
#'
#' @param x A fit from [cate_bounds()].
#' @param shifts The values of Gamma; by default some from 1 to 3, and the fit's own.
#' @param ... The [options of a question][answers], such as `by` or one `delta`.
#' @return A list of data frames, in which the `term` "everyone" is the average effect: `curve`;
#'   `breakdown`, the largest Gamma at which each sign holds (`Inf` for any, `NA` for none);
#'   `regions`, the largest `delta` at which it holds for each Gamma; and `benchmark`, the Gamma
#'   that each shared column would have needed had it gone unrecorded. It has a
#'   [plot()][plot.cate_bounds].
#' @export
shift_sensitivity <- function(x, shifts = NULL, ...) {
  check_fit(x)
  if (is.null(shifts)) shifts <- c(usual_shifts, x$result$settings[["shift"]])
  if (!is.numeric(shifts) || length(shifts) == 0) refuse("shifts", "takes numbers, as in c(1, 2).")
  result <- one_finding(x, list(shifts = shifts, ...))
  answer <- result[["shift"]]
  breakdown <- with_breakdown_values(answer$breakdown, c("by_estimate", "by_interval"))
  needed <- answer$benchmark
  tables <- list(
    curve = as_frame(answer$curve),
    breakdown = as_frame(breakdown),
    regions = as_frame(with_breakdown_values(answer$regions, "delta")),
    benchmark = data.frame(
      column = as.character(names(needed)), shift = unname(vapply(needed, or_inf, numeric(1)))
    )
  )
  as_answer(tables, "shift", result)
}

#' @export
print.cate_shift <- function(x, ...) {
  cat("Breakdown Gamma\n")
  print_breakdown(x$breakdown)
  if (nrow(x$benchmark) > 0) {
    cat("\nThe Gamma that a shared column would have needed, had it gone unrecorded\n")
    print(x$benchmark, digits = 3, row.names = FALSE)
  }
  invisible(x)
}
