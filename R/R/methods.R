#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

or_na <- function(value) if (is.null(value)) NA_real_ else value

bound_columns <- function(entry) {
  list(
    lower = or_na(entry$lower$estimate), lower.se = or_na(entry$lower$se),
    upper = or_na(entry$upper$estimate), upper.se = or_na(entry$upper$se),
    conf.low = or_na(entry$interval[[1]]), conf.high = or_na(entry$interval[[2]])
  )
}

bind_rows <- function(entries, columns) {
  do.call(rbind, lapply(entries, function(entry) list2DF(columns(entry))))
}

#' Read a fit
#'
#' `tidy()` gives one row a subgroup: `lower` and `upper` are the bounds, and `conf.low` and
#' `conf.high` the interval for the effect itself. `glance()` gives the average effect and the mean
#' bounds. `summary()` adds the notes and diagnostics. `predict()` gives each target row's own
#' plug-in bounds, which have no interval.
#'
#' @param x,object A fit from [cate_bounds()].
#' @param ... Options of `ecobridge show`, such as `by = c("cough", "age > 60")`, `delta = 1` or
#'   `bounds = "arm"`. Nothing is refitted.
#' @return A data frame; `summary()` returns printable text, and `print()` the fit.
#' @name cate_bounds-methods
NULL

findings <- function(x, ...) {
  if (...length() == 0) {
    return(x$result)
  }
  found <- ask(x, "show", c(flags(absolute_outputs(list(...))), "--json"), parse_json)
  for (text in setdiff(found$warnings, x$result$warnings)) warning(text, call. = FALSE)
  found
}

#' @rdname cate_bounds-methods
#' @method tidy cate_bounds
#' @export
tidy.cate_bounds <- function(x, ...) {
  options <- list(...)
  options$confidence <- c(options$confidence, options$conf.level)
  options[c("conf.int", "conf.level")] <- NULL
  bind_rows(do.call(findings, c(list(x), options))$subgroups, function(group) {
    c(
      list(
        term = group$label, variable = paste(names(group$where), collapse = ", "),
        level = paste(unlist(group$where), collapse = ", "), n = group$n
      ),
      bound_columns(group), group[intersect(c("sign", "verdict"), names(group))]
    )
  })
}

#' @rdname cate_bounds-methods
#' @method glance cate_bounds
#' @export
glance.cate_bounds <- function(x, ...) {
  found <- findings(x, ...)
  average <- found$average_effect
  data.frame(
    n.study = found$n$study, n.target = found$n$target, n.dropped = found$dropped_rows,
    estimate = average$estimate, std.error = or_na(average$se),
    conf.low = average$ci_low, conf.high = average$ci_high,
    mean.lower = found$mean_bounds$lower$estimate, mean.upper = found$mean_bounds$upper$estimate,
    bounds = found$settings$bounds, delta = or_na(found$settings$delta),
    treated = found$treatment$treated, n.warnings = length(found$warnings)
  )
}

#' @rdname cate_bounds-methods
#' @export
print.cate_bounds <- function(x, ...) {
  found <- x$result
  whole <- glance(x)
  cat(sprintf(
    "%s bounds on the effect on %s%s of %s = %s (treated) against %s\n", found$settings$bounds,
    found$outcome$column,
    if (is.null(found$outcome$event)) "" else paste(" =", found$outcome$event),
    found$treatment$column, found$treatment$treated, found$treatment$control
  ))
  if (!is.na(whole$delta)) cat("Assuming delta =", whole$delta, "\n")
  cat(sprintf(
    "Average effect %.3g (%g%% CI %.3g to %.3g); %d study rows (%d dropped), %d target rows\n\n",
    whole$estimate, 100 * found$settings$confidence, whole$conf.low, whole$conf.high,
    whole$n.study, whole$n.dropped, whole$n.target
  ))
  table <- tidy(x)
  table[c("variable", "level", "lower.se", "upper.se")] <- NULL
  print(table, digits = 3, row.names = FALSE)
  if (whole$n.warnings > 0) cat("\n", whole$n.warnings, " warning(s): see summary().\n", sep = "")
  invisible(x)
}

#' @rdname cate_bounds-methods
#' @export
summary.cate_bounds <- function(object, ...) {
  text <- ask(object, "show", c(flags(absolute_outputs(list(...))), "--diagnostics"))
  structure(text, class = "summary.cate_bounds")
}

#' @export
print.summary.cate_bounds <- function(x, ...) {
  cat(x, "\n", sep = "")
  invisible(x)
}

#' @rdname cate_bounds-methods
#' @importFrom stats predict
#' @export
predict.cate_bounds <- function(object, ...) {
  options <- list(...)
  if (length(options) > sum(nzchar(names(options))) || "newdata" %in% names(options)) {
    stop(
      "New rows need the fitted learners. Pass predict = \"patients.csv\" and ",
      "export = \"bounds.csv\" to cate_bounds().",
      call. = FALSE
    )
  }
  ask(object, "show", c(flags(options), "--export=people.json"), function(output) {
    jsonlite::fromJSON("people.json", bigint_as_char = TRUE)
  })
}

#' Render the bound report
#'
#' @param x A fit from [cate_bounds()].
#' @param file A path that ends in `.html` or `.pdf`.
#' @param ... Options of `ecobridge report`, such as `engine = "pandoc"`.
#' @return The path, invisibly.
#' @export
report <- function(x, ...) UseMethod("report")

#' @rdname report
#' @export
report.cate_bounds <- function(x, file, ...) {
  message(ask(x, "report", c(absolute_path(file), flags(absolute_outputs(list(...))))))
  invisible(file)
}
