#' Set the margins of a paper's forest table side by side
#'
#' A forest table counts the same patients once for each characteristic, so a fit can use only one
#' of them. This fits each one that the target has too, and one that shares nothing. Choose among
#' them by what you know of the disease, and not by their answers.
#'
#' @inheritParams cate_bounds
#' @param formula `events ~ treatment`, without shared covariates.
#' @param study,target Data frames or file paths. The study is the table of counts.
#' @param ... Options of [cate_bounds()] for the fit, with `out_of` or `study_counts` among them.
#' @return A data frame with a row for each subgroup and margin. `shared` names the margin, and the
#'   other columns have the bounds, the interval and the sign.
#' @examples
#' \dontrun{
#' compare_margins(events ~ arm, new = ~kidney, forest, patients, out_of = "n", treated = "drug")
#' }
#' @export
compare_margins <- function(formula, new, study, target, learner = "auto", seed = 0, ...) {
  request <- fit_request(formula, study, target, list(new = parse_new(new), seed = seed, ...))
  reply <- run_learners("margins", request$tables, flags(request$options), learner)
  relay(list(reply))
  as_answer(as_frame(reply$result$table), "margins", reply$result)
}
