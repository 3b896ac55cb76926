#' Who gains most, under the same relative effect
#'
#' With `relative = K`, each subgroup's ratio of treated to untreated mean is assumed to be within a
#' factor K of similar patients'. Those at higher risk then gain more. This cannot reveal that a
#' subgroup is harmed by a treatment that helps the others.
#'
#' @param x A fit from [cate_bounds()] with `usual_care`.
#' @param ... The [options of a question][answers], such as `relative`, `margin` or `by`.
#' @return A data frame with a row for each subgroup: its `untreated` mean or risk, the effect's
#'   bounds and interval, its `reading`, and for a risk the bounds on the number needed to treat.
#'   `by.estimate` and `by.interval` are the breakdown K, the largest at which the sign holds (`Inf`
#'   for any, `NA` for none). With a `margin`, `worth.treating` is `"yes"`, `"no"` or
#'   `"undetermined"`, and `worth.up.to` the largest K at which that has an answer. It has a
#'   [plot()][plot.cate_bounds].
#' @export
gains <- function(x, ...) {
  result <- one_finding(x, list(...))
  if (is.null(result$settings[["relative"]])) {
    refuse("relative", "is needed for this, as in relative = 1.25, in a fit with `usual_care`.")
  }
  table <- as_answer(bind_rows(result$subgroups, gain_columns), "gains", result)
  structure(table, reading = unlist(result$exhibits$reading_gains))
}

gain_columns <- function(group) {
  gain <- group$gain
  ends <- range_columns(gain$effect)[c("lower", "upper", "conf.low", "conf.high")]
  worth <- if (!is.null(gain[["worth_treating"]])) {
    list(
      worth.treating = gain$worth_treating, worth.up.to = breakdown_value(gain$breakdown_of_worth)
    )
  }
  c(
    list(term = group$label, untreated = gain$untreated), ends,
    list(
      reading = gain$reading, nnt.lower = gain$nnt$lower,
      nnt.upper = if (!is.null(gain$nnt)) or_inf(gain$nnt$upper),
      by.estimate = breakdown_value(gain$breakdown_by_estimate),
      by.interval = breakdown_value(gain$breakdown_by_interval)
    ),
    worth
  )
}

#' @export
print.cate_gains <- function(x, digits = 3, ...) {
  print(as.data.frame(x), digits = digits, ...)
  cat_list("Read with care", attr(x, "reading"))
  invisible(x)
}

gains_chart <- function(x) {
  chart(x, label = worded(x$term, x), panel = "Under the same relative effect", x = effect_label(x))
}
