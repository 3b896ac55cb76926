utils::globalVariables(".data")

# lintr knows no generic of a package that is only suggested.
# nolint start: object_name_linter.

#' @rdname plot.cate_bounds
#' @exportS3Method ggplot2::autoplot
autoplot.cate_bounds <- function(object, ...) gg_chart(subgroups_chart(object, list(...)))

#' @rdname plot.cate_bounds
#' @rawNamespace S3method(ggplot2::autoplot, cate_backtest, autoplot.cate_answer)
#' @rawNamespace S3method(ggplot2::autoplot, cate_curves, autoplot.cate_answer)
#' @rawNamespace S3method(ggplot2::autoplot, cate_ladder, autoplot.cate_answer)
#' @rawNamespace S3method(ggplot2::autoplot, cate_sensitivity, autoplot.cate_answer)
#' @rawNamespace S3method(ggplot2::autoplot, cate_shift, autoplot.cate_answer)
#' @exportS3Method ggplot2::autoplot
autoplot.cate_answer <- function(object, which = NULL, ...) gg_chart(chart_of(object, which))

# nolint end

gg_chart <- function(chart) {
  marks <- chart$marks
  has_bands <- !is.null(marks[["along"]])
  # Each panel has rows of its own, so that it keeps its own order.
  if (!has_bands) marks$row <- in_order(paste(marks$panel, marks$label))
  # The answer's own columns stay, for the layers that a user adds.
  data <- cbind(marks, as.data.frame(chart$data)[setdiff(names(chart$data), names(marks))])
  figure <- ggplot2::ggplot(data, ggplot2::aes(colour = .data$series, fill = .data$series)) +
    (if (has_bands) gg_bands(chart) else gg_bars(chart)) +
    ggplot2::scale_colour_manual(
      NULL,
      values = chart$colours, breaks = setdiff(names(chart$colours), unnamed),
      aesthetics = c("colour", "fill")
    ) +
    ggplot2::labs(x = chart$x, y = chart$y)
  if (all(marks$panel == "")) {
    return(figure)
  }
  scales <- if (has_bands) "fixed" else if (chart$free) "free" else "free_y"
  figure + ggplot2::facet_wrap("panel", ncol = if (scales == "free_y") 1, scales = scales)
}

gg_diamonds <- function(mapping, data) ggplot2::geom_point(mapping, data, shape = 18, size = 4)

gg_bars <- function(chart) {
  bar <- function(from, to, ...) {
    ends <- ggplot2::aes(y = .data$row, xmin = .data[[from]], xmax = .data[[to]])
    ggplot2::geom_linerange(ends, ..., na.rm = TRUE)
  }
  single_values <- function(marks) marks[is_single_value(marks, extent(marks, chart)), ]
  labels <- stats::setNames(chart$marks$label, paste(chart$marks$panel, chart$marks$label))
  list(
    ggplot2::scale_y_discrete(limits = rev, labels = labels),
    ggplot2::geom_vline(xintercept = as.numeric(chart$reference), colour = "grey50"),
    bar("conf.low", "conf.high"),
    bar("lower", "upper", linewidth = 3),
    gg_diamonds(ggplot2::aes(.data$lower, .data$row), single_values)
  )
}

gg_bands <- function(chart) {
  dotted <- function(end) {
    ggplot2::geom_line(ggplot2::aes(.data$along, .data[[end]]), linetype = "dotted", na.rm = TRUE)
  }
  band <- ggplot2::aes(.data$along, ymin = .data$lower, ymax = .data$upper)
  list(
    ggplot2::geom_hline(yintercept = as.numeric(chart$reference), colour = "grey50"),
    ggplot2::geom_ribbon(band, alpha = 0.3, na.rm = TRUE),
    dotted("conf.low"),
    dotted("conf.high"),
    if (NROW(chart[["points"]]) > 0) {
      gg_diamonds(ggplot2::aes(.data$along, .data$lower), chart$points)
    }
  )
}
