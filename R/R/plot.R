#' Plot a fit or any of its answers
#'
#' Thick bars and shaded bands are bounds, and a diamond or a line is a single value. Thin bars and
#' dotted lines are intervals. [ggplot2::autoplot()] draws the same as a plot to add to.
#'
#' For a [sensitivity()], `plot()` draws the mean bounds, and `autoplot()` each subgroup's. The
#' plots of [diagnostics()] and [trimmed()] have the twelve columns that differ most.
#'
#' @param x,object A fit from [cate_bounds()], or the answer to a question about one, such as a
#'   [ladder()], a [backtest()], its [diagnostics()] or a [project()]ion.
#' @param which For [curves()], `"survival"` or `"effects"`. For [shift_sensitivity()], the
#'   `"curve"`, or the `"regions"` of delta and Gamma in which each sign holds. For [diagnostics()],
#'   `"balance"`, `"calibration"` or `"losses"`. For [substudy()], `"differences"` or
#'   `"comparison"`. The first of each is the default.
#' @param ... For a fit, options as in [tidy.cate_bounds()]; otherwise passed to [plot()].
#' @return `plot()` gives the data that were drawn, invisibly, and `autoplot()` a ggplot.
#' @aliases plot.cate_ladder plot.cate_backtest plot.cate_curves plot.cate_shift
#' @export
plot.cate_bounds <- function(x, ...) draw_chart(subgroups_chart(x, list(...)))

# An answer that an earlier release saved has only its own class.
#' @rdname plot.cate_bounds
#' @rawNamespace S3method(plot, cate_backtest, plot.cate_answer)
#' @rawNamespace S3method(plot, cate_curves, plot.cate_answer)
#' @rawNamespace S3method(plot, cate_ladder, plot.cate_answer)
#' @rawNamespace S3method(plot, cate_shift, plot.cate_answer)
#' @export
plot.cate_answer <- function(x, which = NULL, ...) draw_chart(chart_of(x, which), ...)

draw_chart <- function(chart, ...) {
  has_bands <- !is.null(chart$marks[["along"]])
  draw <- if (has_bands) draw_bands else draw_bars
  panels <- if (has_bands || chart$free) split(chart$marks, chart$marks$panel)
  if (length(panels) > 1) {
    previous <- graphics::par(c("mfrow", "mar"))
    on.exit(graphics::par(previous))
    graphics::par(mfrow = rev(grDevices::n2mfrow(length(panels))), mar = c(4, 4, 3, 1))
  }
  for (marks in if (is.null(panels)) list(chart$marks) else panels) draw(marks, chart, ...)
  invisible(chart$data)
}

# Axes with these settings, except where the user has `given` others.
empty_plot <- function(..., given) {
  settings <- utils::modifyList(list(..., bty = "n"), given)
  do.call(graphics::plot, c(list(NULL), settings), quote = TRUE)
}

extent <- function(marks, chart) {
  ends <- unlist(marks[c("lower", "upper", "conf.low", "conf.high")])
  limits <- range(chart$reference, ends, if (!any(is.finite(ends))) 0, finite = TRUE)
  if (diff(limits) > 0) limits else limits + c(0, 1)
}

diamonds <- function(x, y, colours) {
  if (length(x) > 0) graphics::points(x, y, pch = 18, cex = 2, col = colours)
}

draw_legend <- function(chart) {
  named <- chart$colours[names(chart$colours) != unnamed]
  if (length(named) > 0) {
    graphics::legend(
      "bottomright", names(named),
      fill = named, border = NA, bty = "n", ncol = min(length(named), 2), cex = 0.85,
      inset = c(0, 1), xpd = NA
    )
  }
}

# Widens the left margin, up to half the figure, and gives the size at which the labels fit.
make_room_for <- function(labels) {
  figure <- graphics::par("fin")
  widest <- max(graphics::strwidth(labels, "inches", font = 2))
  tallest <- max(graphics::strheight(labels, "inches")) + graphics::par("csi") / 2
  bottom_and_top <- c(graphics::par("mai")[1], 0.4)
  row_height <- (figure[2] - sum(bottom_and_top)) / length(labels)
  size <- min(1, figure[1] / 2 / widest, row_height / tallest)
  graphics::par(mai = c(bottom_and_top[1], size * widest + 0.2, bottom_and_top[2], 0.3))
  size * graphics::par("cex")
}

# Bars with one label share a row, and a panel's title has a row to itself.
draw_bars <- function(marks, chart, ...) {
  rows <- unique(marks[c("panel", "label")])
  rows <- rows[order(rows$panel), ]
  is_first <- !duplicated(rows$panel) & rows$panel != ""
  rows$at <- -(seq_len(nrow(rows)) + cumsum(is_first))
  at <- rows$at[match(paste(marks$panel, marks$label), paste(rows$panel, rows$label))]
  titles <- as.character(rows$panel[is_first])

  previous <- graphics::par("mar")
  on.exit(graphics::par(mar = previous))
  size <- make_room_for(c(rows$label, titles))
  limits <- extent(marks, chart)
  empty_plot(
    xlim = limits, ylim = c(min(at) - 0.5, -0.5), xlab = chart$x, ylab = "", yaxt = "n",
    given = list(...)
  )
  graphics::abline(v = chart$reference, col = "grey50")
  colours <- chart$colours[marks$series]
  upper <- pmin(marks$upper, graphics::par("usr")[2]) # an infinite end runs to the edge
  graphics::segments(marks$conf.low, at, marks$conf.high, at, col = colours, lwd = 1.5)
  graphics::segments(marks$lower, at, upper, at, col = colours, lwd = 9, lend = 1)
  is_point <- is_single_value(marks, limits)
  diamonds(marks$lower[is_point], at[is_point], colours[is_point])
  label <- function(text, ...) graphics::mtext(text, side = 2, line = 0.5, las = 1, cex = size, ...)
  label(rows$label, at = rows$at)
  if (length(titles) > 0) label(titles, at = rows$at[is_first] + 1, font = 2)
  draw_legend(chart)
}

# Bounds that are too close together for a bar to show.
is_single_value <- function(marks, limits) which(marks$upper - marks$lower < 0.005 * diff(limits))

draw_bands <- function(marks, chart, ...) {
  empty_plot(
    xlim = range(chart$marks$along), ylim = extent(chart$marks, chart), xlab = chart$x,
    ylab = chart$y, given = list(...)
  )
  graphics::title(as.character(marks$panel[1]), adj = 0, line = 1.7, cex.main = 1)
  graphics::abline(h = chart$reference, col = "grey50")
  for (band in split(marks, marks$series, drop = TRUE)) {
    band <- band[order(band$along), ]
    colour <- chart$colours[band$series[1]]
    graphics::polygon(
      c(band$along, rev(band$along)), c(band$lower, rev(band$upper)),
      col = grDevices::adjustcolor(colour, alpha.f = 0.3), border = colour
    )
    graphics::lines(band$along, band$conf.low, col = colour, lty = 3)
    graphics::lines(band$along, band$conf.high, col = colour, lty = 3)
  }
  marked <- chart[["points"]]
  diamonds(marked$along, marked$lower, chart$colours[marked$series])
  if (marks$panel[1] == utils::tail(levels(marks$panel), 1)) draw_legend(chart)
}

#' @rdname plot.cate_bounds
#' @export
plot.cate_sensitivity <- function(x, ...) {
  curve <- x$curve
  graphics::matplot(
    curve$delta, curve[c("upper", "lower", "naive.lower", "naive.upper")],
    type = "l", col = c(orange, blue, "grey40", "grey40"), lty = c(1, 1, 2, 2), lwd = c(2, 2, 1, 1),
    xlab = expression(delta), ylab = "Effect", bty = "n", ...
  )
  graphics::matlines(curve$delta, curve[c("conf.high", "conf.low")], col = c(orange, blue), lty = 3)
  graphics::abline(h = 0, col = "grey50")
  graphics::legend(
    "topleft", c("Mean upper bound", "Mean lower bound", "Interval", "Naive"),
    col = c(orange, blue, "black", "grey40"), lty = c(1, 1, 3, 2), bty = "n"
  )
  invisible(curve)
}
