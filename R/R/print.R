carried_over <- "average carried over"
only_the_average <- "only carries the trial's average over, and is no finding about a subgroup"

carries_average <- function(result) {
  isTRUE(result$settings[["automatic_delta"]]) || isTRUE(result$settings[["delta"]] == 0)
}

is_identified <- function(result) isTRUE(result[["substudy"]]$identified)

outcome_name <- function(result) {
  if (is.null(result$outcome[["name"]])) result$outcome$column else result$outcome$name
}

cat_wrapped <- function(text, initial = "") {
  for (line in text) cat(strwrap(line, initial = initial, prefix = "  "), sep = "\n")
}

cat_list <- function(title, items) {
  if (length(items) > 0) {
    cat("\n", title, "\n", sep = "")
    cat_wrapped(items, initial = "- ")
  }
}

cat_heading <- function(result) {
  whole <- overview(result)
  event <- result$outcome[["event"]]
  naming_event <- if (is.null(result$outcome[["horizon"]])) " = %s" else " (the event is %s)"
  cat(sprintf(
    "%s effect on %s%s of %s = %s (treated) against %s\n",
    if (is_identified(result)) "Estimated" else paste(result$settings$bounds, "bounds on the"),
    outcome_name(result), if (is.null(event)) "" else sprintf(naming_event, event),
    result$treatment$column, result$treatment$treated, result$treatment$control
  ))
  is_shifted <- !is.null(result$settings[["shift"]])
  has_uncovered <- isTRUE(result[["has_uncovered"]])
  inexact <- unlist(result[["hidden_counts"]])
  about <- function(table) if (table %in% inexact) "about " else ""
  conditions <- c(
    if (has_uncovered) " among the patients whom the study covers",
    if (is_shifted) " if the populations are alike",
    if (length(inexact) > 0) " with each hidden count at its middle"
  )
  cat(sprintf(
    "Average effect %.3g (%g%% CI %.3g to %.3g)%s; %s%d study rows%s, %s%d target rows\n",
    whole$estimate, 100 * result$settings$confidence, whole$conf.low, whole$conf.high,
    paste(conditions, collapse = ""), about("study"), whole$n.study,
    if (is.na(whole$n.dropped)) "" else sprintf(" (%d dropped)", whole$n.dropped),
    about("target"), whole$n.target
  ))
  if (!is.null(result[["average_bounds"]])) {
    scope <- if (length(inexact) > 0) "Over the hidden counts' values" else "In everyone"
    cat(sprintf(
      "%s it is %.3g to %.3g (interval %.3g to %.3g)\n",
      if (is_shifted) sprintf("With shift = %g", whole$shift) else scope,
      whole$average.lower, whole$average.upper, whole$average.conf.low, whole$average.conf.high
    ))
  }
  trimmed <- result[["trimmed"]]
  if (!is.null(trimmed) && is.null(trimmed$rows)) {
    cat("Trimmed some target rows, to whom this does not apply\n")
  } else if (!is.null(trimmed) && trimmed$rows > 0) {
    cat(sprintf(
      "Trimmed %d target rows (%.2g%%), to whom this does not apply: see trimmed()\n",
      trimmed$rows, 100 * trimmed$share
    ))
  }
}

# Every assumption. With several deltas, the table says which a row has.
assumptions <- function(result, has_one_delta) {
  is_listed <- function(assumption) has_one_delta || assumption$name != "delta"
  further <- Filter(is_listed, result$further_assumptions)
  sentences <- c(unlist(result$design_assumptions), vapply(further, `[[`, character(1), "text"))
  if (has_one_delta) {
    return(sentences)
  }
  new <- toString(unlist(result$new))
  c(sentences, sprintf("Among similar patients, %s moves the effect by each delta at most.", new))
}

what_would_settle <- function(results) {
  groups <- unlist(lapply(results, `[[`, "subgroups"), recursive = FALSE)
  unsettled <- Filter(function(group) !is.null(group[["to_settle"]]), groups)
  sentences <- lapply(unsettled, function(group) paste0(group$label, ": ", group$to_settle))
  setdiff(unlist(c(results[[1]][["plan"]]$sentence, sentences)), "")
}

# What must be known before the table is quoted.
provisos <- function(results) {
  carried <- if (any(vapply(results, carries_average, logical(1)))) {
    paste0("An automatic delta, or one of 0, ", only_the_average, ".")
  }
  filters <- Filter(function(notice) notice$kind == "filtered_on_new", results[[1]]$notices)
  uncovered <- if (isTRUE(results[[1]][["has_uncovered"]])) {
    "`uncovered` is the part of a subgroup that the study cannot speak for. It widens the bounds."
  }
  hidden <- unlist(results[[1]][["exhibits"]]$hidden_counts)
  c(carried, uncovered, hidden, with_table_names(vapply(filters, `[[`, character(1), "text")))
}

# The subgroups as they are read: a sign that is only the trial's average is not shown as one.
printed_subgroups <- function(results) {
  tables <- lapply(results, function(result) {
    table <- subgroup_table(result)
    table[c("variable", "level", "lower.se", "upper.se", "lower.max", "upper.min")] <- NULL
    readings <- intersect(c("sign", "verdict"), names(table))
    table[table$carried.over %in% TRUE, readings] <- carried_over
    table[names(table) != "carried.over"]
  })
  table <- stack_by_delta(tables, results)
  is_uncovered <- any(table$uncovered > 0, results[[1]][["has_uncovered"]], na.rm = TRUE)
  if (!is_uncovered) table$uncovered <- NULL
  if (is_identified(results[[1]]) && isTRUE(all.equal(table$lower, table$upper))) {
    table$upper <- NULL
    names(table)[names(table) == "lower"] <- "estimate"
  }
  table
}

#' @rdname cate_bounds-methods
#' @export
print.cate_bounds <- function(x, ...) {
  has_one_delta <- is.null(x[["deltas"]])
  # An earlier release's fit must be asked again. Without Python, it prints what it holds.
  current <- tryCatch(current_findings(x, list()), ecobridge_not_installed = function(failure) NULL)
  results <- if (is.null(current)) stored_results(x) else current
  cat_heading(x$result)
  cat_wrapped(results[[1]][["events"]]$text)
  delta <- x$result$settings[["delta"]]
  if (!is.null(delta) && has_one_delta) cat("Assuming delta =", delta, "\n")
  cat("\n")
  print(printed_subgroups(results), digits = 3, row.names = FALSE)
  cat_list("Read with care", provisos(results))
  cat_list("Withheld", unlist(results[[1]][["withheld"]]))
  if (!is.null(current)) {
    cat_list("Assumed", assumptions(current[[1]], has_one_delta))
    cat_list("What would settle it (see ladder() and plan_substudy())", what_would_settle(current))
  }
  n_warnings <- length(unique(unlist(lapply(stored_results(x), `[[`, "warnings"))))
  if (n_warnings > 0) cat("\n", n_warnings, " warning(s): see summary().\n", sep = "")
  invisible(x)
}
