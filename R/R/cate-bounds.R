#' Bound a treatment effect in subgroups that the study never recorded
#'
#' @param formula `outcome ~ treatment | shared covariates`. Without the bar, or with `| .`, all
#'   columns that both tables have are shared, less ids and dates; `| 1` shares none.
#' @param new The target's new discrete columns, as `~ cough + sex` or a character vector.
#' @param study,target Data frames, tibbles or file paths.
#' @param outcome_range The outcome's possible range, `c(low, high)`.
#' @param bounds `"sharp"`, `"arm"` or `"range"`.
#' @param delta The most by which the new columns are assumed to move the effect.
#' @param treated,event The levels that count as treated, and as 1 in a labelled outcome.
#' @param bins A named list with a number of bins, or cut points, for continuous new columns.
#' @param learner A preset such as `"auto"` or `"r:grf"`, an [r_learner()], or a list of these
#'   named by nuisance: `outcome`, `law`, `level`, `population`, `propensity` or `default`.
#' @param seed The seed of the folds and learners.
#' @param ... Any other option of `ecobridge fit`, with underscores for hyphens: for example
#'   `better = "lower"`, `propensity = 0.5`, `cluster = "site"` or `jobs = 2`.
#' @return A `cate_bounds` object. It holds the saved result, patients' rows included, so it keeps
#'   working after [saveRDS()] or in a knitr cache.
#' @examples
#' \dontrun{
#' fit <- cate_bounds(pain ~ treat | age + bmi, new = ~cough, study, target)
#' tidy(fit)
#' }
#' @export
cate_bounds <- function(formula, new, study, target, outcome_range = NULL, bounds = "sharp",
                        delta = NULL, treated = NULL, event = NULL, bins = NULL, learner = "auto",
                        seed = 0, ...) {
  roles <- parse_formula(formula)
  command <- ecobridge_command()
  tables <- list(study = as_table(study, "study"), target = as_table(target, "target"))
  learner <- list_learners(learner)
  as_level <- function(level) if (!is.null(level)) as.character(level)
  arguments <- flags(c(roles, list(
    no_shared = identical(roles$shared, character()), new = parse_new(new), bounds = bounds,
    delta = delta, treated = as_level(treated), event = as_level(event), seed = seed,
    bin = unlist(Map(bin_text, names(bins), bins)), range = outcome_range
  ), absolute_outputs(list(...))))
  fit <- in_scratch(function() {
    paths <- unlist(Map(write_table, tables, names(tables)), use.names = FALSE)
    chosen <- unlist(Map(learner_flags, names(learner), learner), use.names = FALSE)
    output <- run_command(command, c("fit", paths, arguments, chosen, "--json", "--save=fit"))
    list(result = parse_json(output), saved = readBin("fit", "raw", file.size("fit")))
  })
  for (text in fit$result$warnings) warning(text, call. = FALSE)
  structure(fit, class = "cate_bounds")
}

# Several numbers are cut points; so is one that is wrapped in I() or is not whole.
bin_text <- function(column, bins) {
  cuts <- length(bins) > 1 || inherits(bins, "AsIs") || bins != round(bins)
  paste0(column, "=", paste(sprintf("%.17g", bins), collapse = ","), if (cuts) ",")
}

# The command runs in a scratch folder, where a relative path would be lost.
absolute_outputs <- function(options) {
  if ("save" %in% names(options)) {
    stop("Use saveRDS() on the fit, or writeBin(fit$saved, path) for Python.", call. = FALSE)
  }
  paths <- names(options) %in% c("report", "export", "plots", "predict", "template", "sources")
  options[paths] <- lapply(options[paths], absolute_path)
  options
}

as_table <- function(table, role) {
  if (is.character(table) && length(table) == 1) {
    return(absolute_path(table))
  }
  if (!is.data.frame(table)) {
    stop("`", role, "` must be a data frame or a file path.", call. = FALSE)
  }
  columns <- Map(plain_column, table, names(table))
  names(columns) <- as_utf8(names(table))
  structure(columns, class = "data.frame", row.names = c(NA, -nrow(table)))
}

plain_column <- function(column, name) {
  if (inherits(column, "POSIXlt")) column <- as.POSIXct(column)
  if (inherits(column, "integer64")) column <- as.character(column)
  if (is.list(column) || NCOL(column) > 1) {
    stop("Column '", name, "' is a list or matrix. Unnest it or drop it.", call. = FALSE)
  }
  if (is.factor(column)) levels(column) <- as_utf8(levels(column))
  if (is.character(column)) column[] <- as_utf8(column)
  kept <- inherits(column, c("factor", "Date", "POSIXct", "haven_labelled"))
  if (kept) unname(column) else as.vector(unclass(column))
}

write_table <- function(table, role) {
  if (is.character(table)) {
    return(table)
  }
  path <- paste0(role, ".rds")
  saveRDS(table, path, version = 2, compress = FALSE)
  path
}
