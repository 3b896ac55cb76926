#' How many of the trial's patients to measure
#'
#' For each subgroup, the interval to expect if the new columns were measured in a random tenth,
#' quarter or half of the trial, or in all of it, and the number needed to show an effect.
#'
#' @param x A fit from [cate_bounds()].
#' @param effect The size of effect to be shown, such as 0.1 for ten percentage points. By default
#'   it is the fit's `margin`, or else the trial's average effect if that has a sign.
#' @param power The chance of showing it that is wanted; by default 0.8.
#' @param ... The [options of a question][answers], such as `by`.
#' @return A list of two data frames. For each `term` and `fraction`, `table` has the patients
#'   `measured`, the interval's `half.width` and its `power`, which are `NA` where too few of the
#'   subgroup would be measured. `needed` has each subgroup's `outlook` and, where that is
#'   `"enough"`, the `patients` to measure in all. It has a [plot()][plot.cate_bounds].
#' @seealso [substudy()], for when they have been measured.
#' @export
plan_substudy <- function(x, effect = NULL, power = NULL, ...) {
  result <- one_finding(x, list(plan = TRUE, plan_effect = effect, plan_power = power, ...))
  tables <- lapply(unless_withheld(result[["plan"]])[c("table", "needed")], as_frame)
  as_answer(tables, "plan", result)
}

#' @export
print.cate_plan <- function(x, ...) print_exhibit(x)

plan_chart <- function(x) {
  enough <- x$needed[x$needed$outlook == "enough", ]
  steps <- x$table[!is.na(x$table$half.width), ]
  drawn <- chart(
    steps,
    along = steps$measured, lower = steps$half.width, upper = steps$half.width,
    series = worded(steps$term, x), x = "Patients measured (a diamond marks the number needed)",
    y = "Half-width of the interval"
  )
  drawn$points <- data.frame(
    along = enough$patients, lower = enough$half.width,
    series = factor(worded(enough$term, x), levels(drawn$marks$series))
  )
  drawn
}
