#' Bound a treatment effect in subgroups that the study never recorded
#'
#' @param formula `outcome ~ treatment | shared covariates`. Without the bar, or with `| .`, all
#'   columns that both tables have are shared, less ids and dates; `| 1` shares none. A time to an
#'   event is `Surv(time, status)`, `Surv(time, status == 2)` or a column that holds a `Surv`. It
#'   needs a `horizon`: a number in the units of the time, a `difftime`, or text such as `"1 year"`.
#' @param new The target's new discrete columns, as `~ cough + sex` or a character vector.
#' @param study,target Data frames, tibbles or file paths. For one stacked table, leave out `target`
#'   and give `population_column`.
#' @param outcome_range The outcome's possible range, `c(low, high)`.
#' @param bounds `"sharp"`, `"arm"` or `"range"`.
#' @param delta The most by which the new columns are assumed to move the effect, or `"auto"`. With
#'   several values the models are fitted once, and the fit answers for each. `"auto"` and 0 only
#'   carry the trial's average over.
#' @param treated,event The levels that count as treated, and as 1 in a labelled outcome.
#' @param bins A named list with a number of bins, or cut points, for continuous new columns.
#' @param learner A preset such as `"auto"` or `"r:grf"`, an [r_learner()], or a list of these
#'   named by nuisance: `outcome`, `law`, `level`, `population`, `propensity` or `default`.
#' @param seed The seed of the folds and learners.
#' @param ... Any other option in the section "Options" below: for example `better = "lower"`,
#'   `propensity = 0.5`, `cluster = "site"` or `jobs = 2`. The next two sections say how to give
#'   those that take more than one value.
#' @param save A file to write the result to as well, for Python's `load()` and `ecobridge show`.
#'   It holds patients' rows. With several values of `delta`, it has the first.
#' @section A value for each row:
#' `propensity` (the study's rows), and `weights`, `counts`, `strata` and `id` (the target's) take a
#' column's name or a vector with a value for each row. So does `cluster`, for either table or for
#' the study followed by the target; `cluster = list(study = , target = )` leaves no doubt which.
#' @section Formulas and named values:
#' Formulas are passed on as text, so they can name columns but not your session's variables.
#'
#' * `study_where`, `target_where`: `~ age > 60 & !is.na(bmi)`, or the same as text.
#' * `by`: `~ cough + (age > 60)` or `c("cough", "age > 60")`.
#' * `adjust`, `categorical`: `~ age + bmi` or `c("age", "bmi")`.
#' * `missing`: `c(9, 99)`.
#' * `rename`: `c(OLD = "NEW")`.
#' * `recode`: `list(COL = c(OLD = "NEW"))`.
#' * `order`: `list(COL = c("L1", "L2"))`, from the smallest effect to the largest.
#' * `trial_share`: `list(COL = c(LEVEL = 0.3))`.
#' * `label`: `c(COL = "TEXT", "COL:LEVEL" = "TEXT")`.
#' * `prediction`: `c(level_probability = "nu")`.
#' @return A `cate_bounds` object. It holds the saved result, patients' rows included, so it keeps
#'   working after [saveRDS()] or in a knitr cache.
#' @seealso [tidy.cate_bounds()], [answers], [predict.cate_bounds()], [sensitivity()].
#' @examples
#' \dontrun{
#' fit <- cate_bounds(pain ~ treat | age + bmi, new = ~sex, study, target)
#' tidy(fit)
#' }
#' @export
cate_bounds <- function(formula, new, study, target = NULL, outcome_range = NULL, bounds = "sharp",
                        delta = NULL, treated = NULL, event = NULL, bins = NULL, learner = "auto",
                        seed = 0, ..., save = NULL) {
  request <- fit_request(formula, study, target, list(
    new = parse_new(new), outcome_range = outcome_range, bounds = bounds, delta = delta,
    treated = treated, event = event, bins = bins, seed = seed, ...
  ))
  by_delta <- split_by_delta(request$options)
  path <- if (is.null(save)) "fit" else absolute_path(single_text("save", save))
  arguments <- c(flags(by_delta[[1]]), paste0("--save=", path))
  first <- run_learners("fit", request$tables, arguments, learner, function(reply) {
    c(reply, list(saved = readBin(path, "raw", file.size(path))))
  })
  fit <- first[c("result", "saved")]
  fit$call <- match.call()
  fit$call$formula <- as.call(as.list(formula)) # without its environment, which may be large
  fit$reading <- request$options[names(request$options) %in% reading_options]
  # The saved result has the fit's settings, but not its choice of subgroups.
  further <- lapply(by_delta[-1], function(options) {
    question <- options[names(options) %in% c("delta", "by", "simultaneous")]
    ask(fit, "show", c(flags(question), "--json"))
  })
  if (length(further) > 0) {
    fit$deltas <- delta
    fit$further_results <- lapply(further, `[[`, "result")
  }
  relay(c(list(first), further))
  structure(fit, class = "cate_bounds")
}

# Runs a verb that fits models to `tables`. `collect` is as for ask().
run_learners <- function(verb, tables, arguments, learner, collect = identity) {
  force(arguments) # so that paths are made absolute in the user's folder
  learners <- list_learners(learner)
  in_scratch(for_fit = TRUE, function(run) {
    chosen <- unlist(Map(learner_flags, names(learners), learners), use.names = FALSE)
    collect(run(c(verb, write_tables(tables), arguments, chosen, "--json")))
  })
}

# The `tables` to write, and `options` in which every role is a column of them.
fit_request <- function(formula, study, target, options) {
  if (is.null(target) == is.null(options[["population_column"]])) {
    stop("Give either `target`, or a stacked `study` with `population_column`.", call. = FALSE)
  }
  tables <- list(study = as_table(study, "study"))
  if (!is.null(target)) tables$target <- as_table(target, "target")
  with_roles(formula, tables, options)
}

with_roles <- function(formula, tables, options) {
  check_named(options)
  study <- tables$study
  roles <- parse_formula(formula)
  names_event <- !is.null(roles[["event"]]) || !is.null(options[["event"]])
  if (!is.null(roles[["status"]]) && !names_event && is.data.frame(study)) {
    roles$event <- surv_event(study[[roles[["status"]]]])
  }
  if (is.character(options[["shared"]]) && any(options[["shared"]] %in% roles[["shared"]])) {
    refuse("shared", "repeats terms of the formula. To use `shared`, drop the formula's | part.")
  }
  shares_none <- function(shared) identical(shared, character())
  roles$no_shared <- shares_none(roles[["shared"]]) || shares_none(options[["shared"]])
  attach_per_row(tables, c(roles, options))
}
