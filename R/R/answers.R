#' A fit's answers as data frames
#'
#' None of these refits. Each is about the subgroups that the fit was made with, unless `by` names
#' others. Several values of `delta` give the rows for each in turn, with a column `delta`. Each
#' has a [plot()][plot.cate_bounds].
#'
#' * `ladder()`: each subgroup's bounds, interval and sign under each assumption, from none to no
#'   effect modification. `in.force` marks the fit's own. `carries.average` marks the automatic
#'   `delta` and no effect modification, which only carry the trial's average over, and are no
#'   findings about a subgroup. `contradicted` marks a row that a substudy rules out, and its sign
#'   and verdict then say so.
#' * `arms()`: bounds and an interval for each `quantity`: the `"treated"` and `"control"` mean or
#'   risk; their `"ratio"`, if the outcome cannot be negative; and the `"nnt"`, one over a
#'   difference in risk that has a sign. With `better`, the subgroup's `verdict` says whether that
#'   is a number needed to treat or to harm. An end may be `Inf`.
#' * `actions()`: the `action` whose worst loss is least, and that loss as `regret`. This is a
#'   choice, not evidence. It is `NA` for a tie, a near tie within error, or a subgroup that the
#'   study cannot speak for. `treat.loss` and `withhold.loss` are each action's worst loss within
#'   the bounds, and with `.high` within the interval. It needs `better`, and takes `margin`.
#' * `rule_gains()`: bounds on what those actions gain over treating all, and over treating none.
#'   Nothing changes for the `undecided.share`, which has no action.
#' * `decisions()`: how much of the target shows benefit, harm or neither by each person's own
#'   plug-in bounds. It needs `better`.
#' * `trial_shares()`: each `trial_share` beside the share that the target implies, and the least
#'   `shift` that the gap forces.
#' * `flow()`: every row of both tables, from read to analysed.
#' * `trimmed()`: each column's mean or share in the `study`, and among the target's `kept` and
#'   `left.out`. It needs a fit with `trim = TRUE`.
#'
#' @param x A fit from [cate_bounds()].
#' @param ... The options below, such as `by = ~ sex + (age > 60)` or `delta = "auto"`.
#' @return A data frame. `lower` and `upper` are bounds, and `conf.low` and `conf.high` the interval
#'   for the quantity itself.
#' @name answers
NULL

# A data frame or a list of them, with the class `cate_NAME` by which it is plotted, and the words
# of the `result` that it comes from. It carries the table of that name for documents, if the
# `results` have one.
as_answer <- function(answer, name, result, results = list(result)) {
  words <- result[["exhibits"]]
  answer <- structure(
    answer,
    class = c(sprintf("cate_%s", name), "cate_answer", class(answer)),
    outcome = if (is.null(words)) outcome_name(result) else words$outcome,
    subgroups = unlist(words$subgroups)
  )
  if (isTRUE(name %in% names(words))) with_exhibit(answer, results, name) else answer
}

# Some of an answer's columns are plain data. A ladder's can still be plotted, if they suffice.
#' @export
`[.cate_answer` <- function(x, ...) {
  part <- NextMethod()
  if (inherits(part, "cate_answer") && !identical(names(part), names(x))) {
    oldClass(part) <- intersect(oldClass(part), c("cate_ladder", "data.frame"))
  }
  part
}

# What `tabulate` makes of the command's JSON, for each delta.
answer_table <- function(fit, options, name, tabulate) {
  results <- current_findings(fit, options)
  as_answer(stack_by_delta(lapply(results, tabulate), results), name, results[[1]], results)
}

#' @rdname answers
#' @export
ladder <- function(x, ...) {
  answer_table(x, list(...), "ladder", function(result) {
    do.call(rbind, lapply(result$ladder, rung_table))
  })
}

rung_table <- function(rung) {
  bind_rows(rung$subgroups, function(group) {
    if (isTRUE(group[["contradicted"]])) {
      group[intersect(c("sign", "verdict"), names(group))] <- "contradicted"
    }
    c(
      list(term = group$label, rung = rung$rung, label = rung$label, in.force = rung$in_force),
      bound_columns(group), present(group, c("sign", "verdict")), action_columns(group),
      list(carries.average = rung$carries_average), present(group, "contradicted")
    )
  })
}

# None without `better`. An action without a basis is null in the JSON, and stays text here.
action_columns <- function(group) {
  if (is.null(group[["regret"]])) {
    return(list())
  }
  action <- if (is.null(group[["action"]])) NA_character_ else group$action
  list(action = action, regret = group$regret)
}

#' @rdname answers
#' @export
arms <- function(x, ...) {
  answer_table(x, list(...), "arms", function(result) {
    do.call(rbind, lapply(result$subgroups, arm_table))
  })
}

arm_table <- function(group) {
  quantities <- intersect(c("treated", "control", "ratio", "nnt"), names(group))
  bind_rows(quantities, function(quantity) {
    entry <- group[[quantity]]
    ends <- if (quantity %in% c("ratio", "nnt")) range_columns(entry) else bound_columns(entry)
    c(list(term = group$label, quantity = quantity), ends, present(group, "verdict"))
  })
}

range_columns <- function(entry) {
  list(
    lower = or_inf(entry$lower), lower.se = NA_real_,
    upper = or_inf(entry$upper), upper.se = NA_real_,
    conf.low = or_inf(entry$interval[[1]]), conf.high = or_inf(entry$interval[[2]])
  )
}

require_better <- function(result) {
  if (is.null(result$settings[["better"]])) {
    refuse("better", "is needed for this. Add better = \"lower\" or better = \"higher\".")
  }
}

#' @rdname answers
#' @export
actions <- function(x, ...) {
  answer_table(x, list(...), "actions", function(result) {
    require_better(result)
    bind_rows(result$subgroups, function(group) {
      losses <- group$losses
      c(
        list(term = group$label, n = group[["n"]], verdict = group$verdict),
        action_columns(group),
        list(
          treat.loss = losses$treat, treat.loss.high = losses$treat_high,
          withhold.loss = losses$withhold, withhold.loss.high = losses$withhold_high,
          carried.over = group$carried_over
        )
      )
    })
  })
}

#' @rdname answers
#' @export
rule_gains <- function(x, ...) {
  answer_table(x, list(...), "rule_gains", function(result) {
    require_better(result)
    bind_rows(unless_withheld(result[["rule_gains"]]), function(gain) {
      list(
        variable = gain$variable, treated.share = gain$treated_share,
        over.all.lower = gain$over_treating_all[[1]], over.all.upper = gain$over_treating_all[[2]],
        over.none.lower = gain$over_treating_none[[1]],
        over.none.upper = gain$over_treating_none[[2]], undecided.share = gain$undecided_share
      )
    })
  })
}

#' @rdname answers
#' @export
decisions <- function(x, ...) {
  answer_table(x, list(...), "decisions", function(result) {
    require_better(result)
    if (!is.null(result[["substudy"]])) refuse("substudy", "gives no bounds for single people.")
    as_frame(unless_withheld(result[["decisions"]]))
  })
}

#' @rdname answers
#' @export
trial_shares <- function(x, ...) {
  answer_table(x, list(...), "trial_shares", function(result) {
    if (length(result$settings[["trial_share"]]) == 0) {
      refuse("trial_share", "is needed for this, as in trial_share = list(sex = c(female = 0.4)).")
    }
    bind_rows(unless_withheld(result[["trial_shares"]]), share_columns)
  })
}

share_columns <- function(share) {
  list(
    variable = share$column, level = share$level, published = share$published,
    implied = share$implied$estimate, conf.low = share$implied$ci_low,
    conf.high = share$implied$ci_high, p.value = share$p_value,
    least.shift = or_inf(share[["least_shift"]]), least.shift.low = or_inf(share$least_shift_low)
  )
}

#' @rdname answers
#' @export
flow <- function(x) {
  result <- current_findings(x, list())[[1]]
  as_answer(as_frame(result$flow), "flow", result)
}

#' @rdname answers
#' @export
trimmed <- function(x) {
  check_fit(x)
  if (is.null(x$result[["trimmed"]])) {
    stop("This fit was not trimmed. Fit it with trim = TRUE.", call. = FALSE)
  }
  traits <- x$result$trimmed$traits
  is_whole <- isTRUE(x$result$trimmed$rows == 0)
  if (is_whole) message("The study covers the whole target, so nobody was trimmed.")
  as_answer(as_frame(if (is_whole) traits else unless_withheld(traits)), "trimmed", x$result)
}
