# What each answer's plot shows. plot.R and autoplot.R draw any of these charts.

blue <- "#0072B2"
orange <- "#D55E00"
pink <- "#CC79A7"
palette <- c(blue, orange, "#009E73", pink, "#E69F00", "#56B4E9", "grey40")
unnamed <- " " # a series that needs no legend
most_variables <- 12 # in a chart with a row or a panel for each

# `marks` has a row for each of `data`: bounds that are drawn thick, and an interval drawn thin.
# Each `series` has a colour, and each `panel` a title. With `along` they are bands along an axis,
# and otherwise bars, one for each `label`. Panels share their scale, unless it is `free`.
# A chart of bands may also be given `points`.
chart <- function(data, ..., x, y = NULL, reference = 0, free = FALSE) {
  if (nrow(data) == 0) stop("This answer has no rows, so there is nothing to plot.", call. = FALSE)
  marks <- list(
    lower = data[["lower"]], upper = data[["upper"]], conf.low = data[["conf.low"]],
    conf.high = data[["conf.high"]], series = unnamed, panel = ""
  )
  given <- list(...)
  marks[names(given)] <- given
  marks <- data.frame(lapply(marks, or_na))
  if ("delta" %in% names(data) && !identical(x, expression(delta))) {
    marks$panel <- sub("^, ", "", paste0(marks$panel, ", delta = ", signif(data$delta, 3)))
  }
  for (key in intersect(c("label", "panel"), names(marks))) marks[[key]] <- wrapped(marks[[key]])
  for (key in c("series", "panel")) marks[[key]] <- in_order(marks[[key]])
  colours <- stats::setNames(rep_len(palette, nlevels(marks$series)), levels(marks$series))
  list(
    data = data, marks = marks, x = x, y = y, reference = reference, free = free, colours = colours
  )
}

wrapped <- function(texts) {
  vapply(strwrap(texts, 40, simplify = FALSE), paste, character(1), collapse = "\n")
}

in_order <- function(labels) factor(labels, unique(labels))

# An answer of class `cate_NAME` is drawn by `NAME_chart()`, which may offer several views.
chart_of <- function(x, which = NULL) {
  kind <- sub("^cate_", "", grep("^cate_", class(x), value = TRUE)[1])
  make <- get(paste0(kind, "_chart"), topenv())
  views <- eval(formals(make)[["which"]])
  if (is.null(views)) make(x) else make(x, match.arg(which, views))
}

effect_label <- function(x) wrapped(paste("Effect", sprintf("on %s", attr(x, "outcome"))))

# Subgroups under the user's labels.
worded <- function(terms, x) {
  labels <- as.character(attr(x, "subgroups"))[match(terms, names(attr(x, "subgroups")))]
  ifelse(is.na(labels), terms, labels)
}

marking_carried <- function(labels, is_carried) {
  if (is.null(is_carried)) is_carried <- logical(length(labels))
  ifelse(is_carried %in% TRUE, paste0(labels, " (", carried_over, ")"), labels)
}

# The PDF device has no Greek in its usual fonts.
without_greek <- function(text) gsub("\u0393", "Gamma", gsub("\u03b4", "delta", text))

subgroups_chart <- function(fit, options) {
  results <- asked_subgroups(fit, options)
  table <- stack_by_delta(lapply(results, subgroup_table), results)
  words <- as_answer(table, NULL, results[[1]])
  labels <- marking_carried(worded(table$term, words), table[["carried.over"]])
  chart(table, label = labels, x = effect_label(words))
}

rungs_chart <- function(rungs, x, is_marked, mark) {
  is_carried <- rungs$carries.average
  kind <- ifelse(is_marked, mark, ifelse(is_carried, carried_over, unnamed))
  kind[rungs[["contradicted"]] %in% TRUE] <- "contradicted"
  drawn <- chart(
    rungs,
    label = marking_carried(without_greek(rungs$label), is_carried & is_marked),
    series = kind, panel = worded(rungs$term, x), x = effect_label(x)
  )
  colours <- c(orange, "grey55", blue, contradicted = pink)
  names(colours)[1:3] <- c(mark, carried_over, unnamed)
  drawn$colours <- colours[names(drawn$colours)]
  drawn
}

ladder_chart <- function(x) rungs_chart(x, x, x$in.force, "in force")

# The ladder, with the trial's own effects as a last rung.
backtest_chart <- function(x) {
  first <- x$table[x$table$rung == x$table$rung[1], ]
  trial <- data.frame(
    rung = "trial", label = "the trial itself", term = first$term, lower = first$trial.effect,
    upper = first$trial.effect, conf.low = first$trial.low, conf.high = first$trial.high
  )
  rungs <- rbind(x$table[names(trial)], trial)
  rungs$carries.average <- rungs$rung %in% c("auto_delta", "no_modification")
  rungs_chart(rungs, x, rungs$rung == "trial", "the trial itself")
}

effects_chart <- function(table, x, along, axis) {
  chart(table, along = table[[along]], panel = worded(table$term, x), x = axis, y = "Effect")
}

sensitivity_chart <- function(x) effects_chart(x$subgroups, x, "delta", expression(delta))

curves_chart <- function(x, which = c("survival", "effects")) {
  if (which == "effects") {
    return(effects_chart(x$effects, x, "horizon", "Horizon"))
  }
  chart(
    x$survival,
    along = x$survival$horizon, series = x$survival$arm, panel = worded(x$survival$term, x),
    x = "Time", y = "Free of the event", reference = c(0, 1)
  )
}

shift_chart <- function(x, which = c("curve", "regions")) {
  if (which == "curve") {
    return(effects_chart(x$curve, x, "shift", expression(Gamma)))
  }
  delta <- x$regions$delta
  remark <- ifelse(is.na(delta), " (no sign)", ifelse(is.infinite(delta), " (any delta)", ""))
  drawn <- chart(
    x$regions[names(x$regions) != "delta"],
    label = paste0("Gamma = ", x$regions$shift, remark), lower = 0, upper = delta,
    panel = worded(x$regions$term, x), x = expression(delta ~ "up to which the sign holds")
  )
  replace(drawn, "data", list(x$regions))
}

arms_chart <- function(x) {
  arms <- x[x$quantity %in% c("treated", "control"), ]
  chart(
    arms,
    label = arms$quantity, panel = worded(arms$term, x), x = "Each arm's mean or risk",
    reference = NULL
  )
}

# The rows of `table` again for each of these series.
repeated <- function(table, ...) {
  series <- c(...)
  cbind(as.data.frame(table)[rep(seq_len(nrow(table)), length(series)), , drop = FALSE],
    series = rep(series, each = nrow(table)), row.names = NULL
  )
}

actions_chart <- function(x) {
  both <- repeated(x, "treat", "withhold")
  chart(
    both,
    label = both$series, panel = worded(both$term, x), lower = 0, conf.low = 0,
    upper = c(x$treat.loss, x$withhold.loss),
    conf.high = c(x$treat.loss.high, x$withhold.loss.high), x = "The most that the action can lose"
  )
}

rule_gains_chart <- function(x) {
  both <- repeated(x, "over treating all", "over treating none")
  chart(
    both,
    label = both$series, panel = both$variable, lower = c(x$over.all.lower, x$over.none.lower),
    upper = c(x$over.all.upper, x$over.none.upper), x = "Gain for each patient"
  )
}

decisions_chart <- function(x) {
  chart(x, label = x$verdict, lower = 0, upper = x$share, x = "Share of the target")
}

flow_chart <- function(x) {
  chart(x, label = x$label, panel = x$table, lower = 0, upper = x$remaining, x = "Rows remaining")
}

trial_shares_chart <- function(x) {
  both <- repeated(x, "implied", "published")
  both[both$series == "published", c("conf.low", "conf.high")] <- NA
  shares <- c(x$implied, x$published)
  chart(
    both,
    label = both$series, panel = paste(both$variable, "=", both$level), lower = shares,
    upper = shares, x = "Share of the study", reference = NULL
  )
}

trimmed_chart <- function(x) {
  x <- utils::head(x, most_variables)
  rows <- repeated(x, "study", "kept", "left out")
  means <- c(x$study, x$kept, x$left.out)
  chart(
    rows,
    label = rows$series, panel = rows$name, lower = means, upper = means, x = "Mean or share",
    reference = NULL, free = TRUE
  )
}

diagnostics_chart <- function(x, which = c("balance", "calibration", "losses")) {
  if (which == "calibration") {
    bins <- repeated(x$calibration, "observed", "if calibrated")
    shares <- c(x$calibration$observed, x$calibration$predicted)
    return(chart(
      bins,
      along = bins$predicted, series = bins$series, lower = shares, upper = shares,
      x = "Predicted share of a level", y = "Observed share", reference = NULL
    ))
  }
  # Without shared columns there is no balance to show.
  if (which == "losses" || nrow(x$balance) == 0) {
    return(chart(
      x$losses,
      label = x$losses$nuisance, lower = pmin(0, x$losses$skill), upper = pmax(0, x$losses$skill),
      x = "Skill: the share of a constant's error\nthat the model removes"
    ))
  }
  worst <- utils::head(x$balance[order(-abs(x$balance$before)), ], most_variables)
  both <- repeated(worst, "before weighting", "after weighting")
  gaps <- c(worst$before, worst$after)
  chart(
    both,
    label = both$covariate, series = both$series, lower = gaps, upper = gaps,
    x = "Standardised difference, study against target"
  )
}

benchmark_chart <- function(x) {
  chart(
    x,
    label = x$hidden, lower = x$mean, upper = x$q95, conf.low = 0, conf.high = x$max,
    x = "Change in the effect when hidden:\nmean to 95th percentile, and maximum"
  )
}

coefficients_chart <- function(x) {
  chart(
    x,
    label = x$term, panel = if (is.null(x[["bound"]])) "" else paste(x$bound, "bound"),
    lower = x$estimate, upper = x$estimate, x = "Coefficient"
  )
}

profile_chart <- function(x) {
  along <- utils::tail(attr(x, "grid"), 1)
  by <- setdiff(attr(x, "grid"), along)
  panel <- if (length(by) == 0) "" else paste(by, "=", x[[by]])
  profile <- function(...) {
    chart(x, ..., panel = panel, conf.low = x$lower.conf.low, conf.high = x$upper.conf.high)
  }
  if (is.numeric(x[[along]])) {
    return(profile(along = x[[along]], x = along, y = "Effect"))
  }
  profile(label = paste(along, "=", x[[along]]), x = effect_label(x))
}

margins_chart <- function(x) {
  labels <- marking_carried(x$shared, x[["carried.over"]])
  chart(x, label = labels, panel = x$term, x = "Effect, by the margin that is shared")
}
