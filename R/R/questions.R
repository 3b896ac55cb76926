# Questions to a fit's saved result, once for each value of delta.

# Each value costs a run of the command; sensitivity() does a whole grid in one.
most_deltas <- 20

# Runs `verb` on the saved result and any `tables`. Returns what run_command() does; `collect` may
# add to that from the files in the scratch folder. If the process is lost, a new one is asked.
ask <- function(fit, verb, arguments, collect = identity, tables = list(), learners = NULL) {
  force(arguments) # so that paths are made absolute in the user's folder
  attempt <- function() {
    in_scratch(function(run) {
      writeBin(fit$saved, "fit.ecobridge")
      chosen <- unlist(Map(learner_flags, names(learners), learners), use.names = FALSE)
      collect(run(c(verb, "fit.ecobridge", write_tables(tables), arguments, chosen)))
    })
  }
  tryCatch(attempt(), ecobridge_process_lost = function(failure) attempt())
}

# A copy of `options` for each of their values of delta or, if they have none, for each of `deltas`.
split_by_delta <- function(options, deltas = NULL) {
  check_named(options)
  if (length(options[["delta"]]) > 0) deltas <- options[["delta"]]
  if (length(deltas) < 2) {
    return(list(options))
  }
  deltas <- plain_texts("delta", deltas)
  if (length(deltas) > most_deltas) {
    refuse("delta", "has ", length(deltas), " values. For a grid, use sensitivity(fit, deltas).")
  }
  files <- intersect(c("export", "plots", "report"), names(options)[lengths(options) > 0])
  if (length(files) > 0) refuse(files[1], "is written for one delta. Give `delta` one value.")
  lapply(deltas, function(delta) replace(options, "delta", delta))
}

# The replies of `ecobridge show`, one for each delta. Warnings that the fit gave are not repeated.
show_each <- function(fit, options, arguments, collect = identity) {
  replies <- lapply(split_by_delta(options, fit[["deltas"]]), function(one_delta) {
    ask(fit, "show", c(flags(one_delta), arguments), collect)
  })
  relay(replies, already_given = lapply(stored_results(fit), `[[`, "warnings"))
  replies
}

stored_results <- function(fit) c(list(fit$result), fit[["further_results"]])

# The command's JSON, one for each delta.
findings <- function(fit, options) {
  if (length(options) == 0) {
    return(stored_results(fit))
  }
  lapply(show_each(fit, options, "--json"), `[[`, "result")
}

check_fit <- function(fit) {
  if (!inherits(fit, "cate_bounds")) refuse("x", "must be a fit from cate_bounds().")
}

# The options that give the fit's own subgroups again, which the saved result does not hold. By
# default there is a subgroup for each level of each new column, and none crosses two.
subgroup_options <- function(result) {
  terms <- unique(lapply(result$subgroups, function(group) names(group$where)))
  is_default <- length(terms) != 1 || identical(terms, result$new)
  list(by = if (!is_default) terms[[1]], simultaneous = isTRUE(result$simultaneous))
}

# A fit that lacks only its tables for documents makes do, if there is no Python to ask.
holds_its_answers <- function(fit) {
  keys <- names(fit$result)
  "exhibits" %in% keys || ("design_assumptions" %in% keys && !has_python())
}

with_own_subgroups <- function(fit, options) {
  remembered <- subgroup_options(fit$result)
  c(options, remembered[!names(remembered) %in% names(options)])
}

# Like findings(), but about the fit's own subgroups unless `options` name others, and with every
# key of today's JSON even if an earlier release made the fit.
current_findings <- function(fit, options) {
  check_fit(fit)
  check_named(options)
  if (length(options) == 0 && holds_its_answers(fit)) {
    return(stored_results(fit))
  }
  findings(fit, with_own_subgroups(fit, options))
}

require_one_delta <- function(fit, options, what) {
  if (length(split_by_delta(options, fit[["deltas"]])) > 1) {
    stop(what, " is for one delta. Choose it, as in delta = 1.", call. = FALSE)
  }
}

one_finding <- function(fit, options) {
  check_fit(fit)
  require_one_delta(fit, options, "This answer")
  current_findings(fit, options)[[1]]
}
