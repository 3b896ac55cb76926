#' Bounds against delta, breakdown values and the benchmark
#'
#' @param x A fit from [cate_bounds()].
#' @param deltas The values of delta; by default a grid up to about where it stops mattering.
#' @param ... Options of `ecobridge show`, such as `by`.
#' @return A list: `curve` (the mean bounds), `subgroups`, `breakdown` (`Inf` for any delta, `NA`
#'   for none), `benchmark` and `noise_floor`.
#' @export
sensitivity <- function(x, ...) UseMethod("sensitivity")

#' @rdname sensitivity
#' @export
sensitivity.cate_bounds <- function(x, deltas = NULL, ...) {
  grid <- if (!is.null(deltas)) paste(sprintf("%.17g", deltas), collapse = ",")
  found <- findings(x, sensitivity = TRUE, deltas = grid, ...)$sensitivity
  curve <- function(points) {
    bind_rows(points, function(point) {
      naive <- list(naive.lower = point$naive[[1]], naive.upper = point$naive[[2]])
      c(list(delta = point$delta), bound_columns(point), naive)
    })
  }
  as_delta <- function(value) if (is.character(value)) c(any = Inf, none = NA)[[value]] else value
  structure(
    list(
      curve = curve(found$curve),
      subgroups = do.call(rbind, lapply(found$subgroups, function(group) {
        cbind(term = group$label, curve(group$curve))
      })),
      breakdown = bind_rows(found$subgroups, function(group) {
        list(
          term = group$label, sign = group$breakdown$sign,
          by.estimate = as_delta(group$breakdown$by_estimate),
          by.interval = as_delta(group$breakdown$by_interval), reading = group$reading
        )
      }),
      benchmark = unlist(found$benchmark[c("mean", "q95", "max")]),
      noise_floor = unlist(found$benchmark$noise_floor)
    ),
    class = "cate_sensitivity"
  )
}

#' @export
print.cate_sensitivity <- function(x, ...) {
  cat("Breakdown delta\n")
  print(x$breakdown[1:4], digits = 3, row.names = FALSE)
  cat("", paste0(x$breakdown$term, ": ", x$breakdown$reading), "", sep = "\n")
  print(rbind(benchmark = x$benchmark, `noise floor` = x$noise_floor), digits = 3)
  invisible(x)
}
