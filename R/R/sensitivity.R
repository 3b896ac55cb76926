#' Bounds against delta, breakdown values and the benchmark
#'
#' @param x A fit from [cate_bounds()].
#' @param deltas The values of delta; by default a grid up to about where it stops mattering.
#' @param ... The [options of a question][answers], such as `by`.
#' @return A list: `curve` (the mean bounds), `subgroups`, `breakdown` (`Inf` for any delta, `NA`
#'   for none), `benchmark` and `noise_floor`.
#' @export
sensitivity <- function(x, ...) UseMethod("sensitivity")

#' @rdname sensitivity
#' @export
sensitivity.cate_bounds <- function(x, deltas = NULL, ...) {
  if (!is.null(deltas) && !is.numeric(deltas)) refuse("deltas", "takes numbers, such as c(0, 1).")
  reply <- ask(x, "show", c(flags(list(deltas = deltas, ...)), "--sensitivity", "--json"))
  relay(list(reply), already_given = x$result$warnings)
  answer <- reply$result[["sensitivity"]]
  subgroup_curves <- lapply(answer$subgroups, function(group) {
    cbind(term = group$label, curve_table(group$curve))
  })
  tables <- list(
    curve = curve_table(answer$curve),
    subgroups = do.call(rbind, subgroup_curves),
    breakdown = bind_rows(answer$subgroups, breakdown_columns),
    benchmark = unlist(answer$benchmark[c("mean", "q95", "max")]),
    noise_floor = unlist(answer$benchmark$noise_floor)
  )
  as_answer(tables, "sensitivity", reply$result)
}

curve_table <- function(points) {
  bind_rows(points, function(point) {
    naive <- list(naive.lower = point$naive[[1]], naive.upper = point$naive[[2]])
    c(list(delta = point$delta), bound_columns(point), naive)
  })
}

breakdown_columns <- function(group) {
  list(
    term = group$label, sign = group$breakdown$sign,
    by.estimate = breakdown_value(group$breakdown$by_estimate),
    by.interval = breakdown_value(group$breakdown$by_interval), reading = group$reading
  )
}

# A sign that only the estimate has is not shown.
print_breakdown <- function(table) {
  table$sign[is.na(table$by.interval)] <- "undetermined"
  print(table, digits = 3, row.names = FALSE)
}

#' @export
print.cate_sensitivity <- function(x, ...) {
  cat("Breakdown delta\n")
  print_breakdown(x$breakdown[names(x$breakdown) != "reading"])
  cat("", paste0(x$breakdown$term, ": ", x$breakdown$reading), "", sep = "\n")
  print(rbind(benchmark = x$benchmark, `noise floor` = x$noise_floor), digits = 3)
  invisible(x)
}
