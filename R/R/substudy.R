#' What a substudy lets you check
#'
#' For a fit with `substudy = TRUE`: whether two subgroups' effects differ, how the measured
#' patients compare with the others, and whether both populations have the same mix of the new
#' columns.
#'
#' @param x A fit from [cate_bounds()].
#' @param ... The [options of a question][answers], such as `at_random` or `by`.
#' @return A list of data frames, with a [plot()][plot.cate_bounds].
#'
#'   * `differences`: the effect in the `first` subgroup less that in the `second`. `lower` and
#'     `upper` are equal if it is estimated, and not only bounded.
#'   * `counts`: the measured patients of each `level` in each arm.
#'   * `comparison`: each characteristic among the `measured` and the `unmeasured`, and their
#'     `difference` in standard deviations. It has no rows if all were measured.
#'   * `mix`: each level's share of the `target` and of the study, whether the same mix is
#'     `refuted`, and the least `shift` that the gap forces.
#' @seealso [plan_substudy()], for how many to measure, and [ipass()] for an example.
#' @export
substudy <- function(x, ...) {
  result <- one_finding(x, list(...))
  check <- result[["substudy"]]
  if (is.null(check)) refuse("substudy", "is needed for this. Fit again with substudy = TRUE.")
  check$mix <- lapply(check$mix, function(test) {
    forced <- c("least_shift", "least_shift_low")
    replace(test, forced, lapply(test[forced], or_inf))
  })
  tables <- lapply(check[c("differences", "counts", "comparison", "mix")], as_frame)
  as_answer(tables, "substudy", result)
}

#' @export
print.cate_substudy <- function(x, ...) print_exhibit(x)

substudy_chart <- function(x, which = c("differences", "comparison")) {
  if (which == "differences") {
    pairs <- x$differences
    labels <- paste(worded(pairs$first, x), "less", worded(pairs$second, x))
    return(chart(pairs, label = labels, x = "Difference between the effects"))
  }
  rows <- x$comparison
  level <- ifelse(is.na(rows$level), "", paste(" =", rows$level))
  arm <- ifelse(is.na(rows$arm), "", sprintf(" (arm: %s)", rows$arm))
  chart(
    rows,
    label = paste0(rows$column, level, arm), lower = rows$difference, upper = rows$difference,
    x = "Measured less unmeasured, in standard deviations"
  )
}
