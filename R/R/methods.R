#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' Read a fit
#'
#' `tidy()` gives one row a subgroup: `lower` and `upper` are the bounds, and `conf.low` and
#' `conf.high` the interval for the effect itself. `uncovered` is the part of the subgroup that the
#' study does not cover, which widens its bounds. `carried.over` marks a sign that is no finding
#' about the subgroup, because `delta = "auto"` or `0` only carried the trial's average over. With
#' hidden counts, the bounds are the widest over their possible values, and `lower.max` and
#' `upper.min` say how far inward they could move. What `min_cell` withholds is `NA`. With
#' `project`, it gives the coefficients of [project()] instead.
#'
#' `glance()` gives the average effect and the mean bounds. Its `estimate` is for the patients whom
#' the study covers, and for populations that are alike. If some are not covered, or with a `shift`,
#' the `average.` columns bound the average over everyone. `print()` adds the events in each arm,
#' what is assumed, and what would settle a subgroup that has no sign. `summary()` adds the notes
#' and diagnostics. For more, see [answers] and [predict.cate_bounds()].
#'
#' @param x,object A fit from [cate_bounds()].
#' @param ... The [options of a question][answers], such as `by = ~ cough + (age > 60)`,
#'   `delta = 1` or `bounds = "arm"`. Nothing is refitted. Several values of `delta`, here or in the
#'   fit, give the rows for each in turn, with a column `delta`.
#' @return A data frame; `summary()` returns printable text, and `print()` the fit.
#' @name cate_bounds-methods
NULL

subgroup_table <- function(result) {
  bind_rows(result$subgroups, function(group) {
    description <- list(
      term = group$label, variable = paste(names(group$where), collapse = ", "),
      level = paste(unlist(group$where), collapse = ", "), n = group[["n"]]
    )
    basis <- list(uncovered = group[["uncovered"]], carried.over = group[["carried_over"]])
    if (!is.null(group[["lower_max"]])) {
      basis <- c(basis, list(lower.max = group$lower_max, upper.min = group$upper_min))
    }
    c(description, bound_columns(group), present(group, c("sign", "verdict")), basis)
  })
}

#' @rdname cate_bounds-methods
#' @method tidy cate_bounds
#' @export
tidy.cate_bounds <- function(x, ...) {
  options <- list(...)
  if (any(projection_options %in% names(options)[lengths(options) > 0])) {
    names(options)[names(options) == "project"] <- "formula"
    return(do.call(project, c(list(x), without_broom_names(options))))
  }
  results <- asked_subgroups(x, options)
  stack_by_delta(lapply(results, subgroup_table), results)
}

projection_options <- c("project", "along", "project_weight", "model", "bootstrap")

# The function that returns what each of these options asks for.
other_answers <- c(
  baseline = "restricted_cate", curves = "curves", deltas = "sensitivity",
  diagnostics = "diagnostics", project = "project", sensitivity = "sensitivity",
  shifts = "shift_sensitivity"
)

warn_of_other_answers <- function(options) {
  given <- names(Filter(function(value) length(value) > 0 && !isFALSE(value), options))
  if (any(c("plots", "report") %in% given)) {
    return()
  }
  for (name in intersect(given, names(other_answers))) {
    warning("`", name, "` adds nothing here. Call ", other_answers[[name]], "().", call. = FALSE)
  }
}

without_broom_names <- function(options) {
  options[["conf.int"]] <- NULL
  names(options)[names(options) == "conf.level"] <- "confidence"
  options
}

asked_subgroups <- function(fit, options) {
  warn_of_other_answers(options)
  findings(fit, without_broom_names(options))
}

overview <- function(result) {
  average <- result$average_effect
  whole <- data.frame(
    n.study = result$n$study, n.target = result$n$target,
    n.dropped = or_na(result$dropped_rows), estimate = average$estimate,
    std.error = or_na(average$se),
    conf.low = average$ci_low, conf.high = average$ci_high,
    mean.lower = result$mean_bounds$lower$estimate, mean.upper = result$mean_bounds$upper$estimate,
    bounds = result$settings$bounds, delta = or_na(result$settings[["delta"]]),
    treated = result$treatment$treated, n.warnings = length(result$warnings)
  )
  if (!is.null(result[["average_bounds"]])) {
    ends <- bound_columns(result$average_bounds)[c("lower", "upper", "conf.low", "conf.high")]
    whole$shift <- result$settings[["shift"]]
    whole[paste0("average.", names(ends))] <- ends
  }
  whole
}

#' @rdname cate_bounds-methods
#' @method glance cate_bounds
#' @export
glance.cate_bounds <- function(x, ...) {
  warn_of_other_answers(list(...))
  do.call(rbind, lapply(findings(x, list(...)), overview))
}

#' @rdname cate_bounds-methods
#' @export
summary.cate_bounds <- function(object, ...) {
  texts <- vapply(show_each(object, list(...), "--diagnostics"), `[[`, character(1), "output")
  structure(with_table_names(paste(texts, collapse = "\n\n")), class = "summary.cate_bounds")
}

#' @export
print.summary.cate_bounds <- function(x, ...) {
  cat(x, "\n", sep = "")
  invisible(x)
}

#' Render the bound report
#'
#' @param x A fit from [cate_bounds()].
#' @param file A path that ends in `.html`, `.pdf` or `.docx`.
#' @param ... The options below, such as `engine = "pandoc"`. A report is for one
#'   `delta`, so choose one if the fit has several.
#' @return The path, invisibly.
#' @export
report <- function(x, ...) UseMethod("report")

#' @rdname report
#' @export
report.cate_bounds <- function(x, file, ...) {
  options <- list(...)
  if (length(split_by_delta(options, x[["deltas"]])) > 1) {
    stop("A report is for one delta. Choose it, as in report(fit, file, delta = 1).", call. = FALSE)
  }
  reply <- ask(x, "report", c(absolute_path(single_text("file", file)), flags(options)))
  relay(list(reply), already_given = x$result$warnings)
  message(reply$output)
  invisible(file)
}
