# Answers in the user's own document. Python words them, as Markdown, for both languages.

#' Tables and text for a manuscript
#'
#' `forest_table()` is the table on page one of the [report()], `baseline_table()` describes each
#' arm and the target, and `methods_paragraph()` is the report's account of the methods. Leave one
#' at the end of a chunk in Quarto, R Markdown or a Jupyter notebook. In Quarto, the chunk options
#' `label: tbl-forest` and `tbl-cap` number a table, and `@tbl-forest` then refers to it.
#'
#' A fit, a [ladder()], a [backtest()], a [sensitivity()], a [shift_sensitivity()], a
#' [plan_substudy()] and a [substudy()] also show there as a rounded table, in the words of the
#' fit's `label` and `unit`, with their warnings. [print()] gives the console's text instead. An
#' answer that you have changed, as by choosing some of its rows, shows as plain data.
#'
#' @param x A fit from [cate_bounds()].
#' @param ... The [options of a question][answers], such as `by`, `label` or one `delta`.
#' @return Markdown, as a string of class `cate_exhibit`. It holds no patient's row.
#' @examples
#' \dontrun{
#' forest_table(fit, by = ~ sex + (age > 60), label = c(pain = "throat pain"))
#' }
#' @export
forest_table <- function(x, ...) report_part(x, "forest", list(...))

#' @rdname forest_table
#' @export
baseline_table <- function(x, ...) report_part(x, "baseline", list(...))

#' @rdname forest_table
#' @export
methods_paragraph <- function(x, ...) report_part(x, "methods", list(...))

report_part <- function(fit, part, options) {
  check_fit(fit)
  require_one_delta(fit, options, "This")
  # The report's intervals each hold by themselves, as its methods paragraph says.
  if (isTRUE(options[["simultaneous"]])) refuse("simultaneous", "is not for a report's parts.")
  options$simultaneous <- FALSE
  fit_exhibit(fit, part, options)
}

fit_exhibit <- function(fit, part, options = list()) {
  by_delta <- split_by_delta(with_own_subgroups(fit, options), fit[["deltas"]])
  as_exhibit(lapply(by_delta, function(one_delta) {
    ask(fit, "exhibit", flags(c(one_delta, part = part)))$output
  }))
}

as_exhibit <- function(texts) {
  markdown <- paste(unlist(texts), collapse = "\n\n")
  # The command knows a data frame by the scratch file that it came in.
  structure(gsub("\\b(study|target)\\\\\\.rds\\b", "`\\1`", markdown), class = "cate_exhibit")
}

# An answer that carries its table, for as long as its values stay as they are.
with_exhibit <- function(answer, results, name) {
  texts <- lapply(results, function(result) result$exhibits[[name]])
  structure(answer, exhibit = list(markdown = as_exhibit(texts), of = values_of(answer)))
}

values_of <- function(answer) lapply(answer, identity)

# NULL if there is none: the answer was changed, or comes from an earlier release, or needs Python.
exhibit_of <- function(x) {
  if (inherits(x, "cate_exhibit")) {
    return(x)
  }
  if (inherits(x, "cate_bounds")) {
    return(if (has_python()) fit_exhibit(x, "result"))
  }
  carried <- attr(x, "exhibit")
  if (identical(carried$of, values_of(x))) carried$markdown
}

converted <- function(exhibit, ...) {
  in_scratch(function(run) {
    writeLines(enc2utf8(unclass(exhibit)), "exhibit.md", useBytes = TRUE)
    run(c("convert", "exhibit.md", ...))$output
  })
}

print_exhibit <- function(x) {
  exhibit <- exhibit_of(x)
  text <- if (!is.null(exhibit) && has_python()) converted(exhibit)
  if (is.null(text)) print(if (is.list(x)) values_of(x) else unclass(x)) else writeLines(text)
  invisible(x)
}

#' @export
print.cate_exhibit <- function(x, ...) print_exhibit(x)

#' @rawNamespace S3method(knitr::knit_print, cate_answer, knit_exhibit)
#' @rawNamespace S3method(knitr::knit_print, cate_bounds, knit_exhibit)
#' @rawNamespace S3method(knitr::knit_print, cate_exhibit, knit_exhibit)
knit_exhibit <- function(x, ..., inline = FALSE) {
  # knitr also writes LaTeX and HTML directly, where Markdown would mean nothing.
  is_markdown <- identical(knitr::opts_knit$get("out.format"), "markdown")
  exhibit <- if (is_markdown) exhibit_of(x)
  if (is.null(exhibit)) {
    return(NextMethod())
  }
  knitr::asis_output(if (inline) unclass(exhibit) else paste0("\n\n", exhibit, "\n\n"))
}

#' @rawNamespace S3method(repr::repr_html, cate_answer, notebook_exhibit)
#' @rawNamespace S3method(repr::repr_html, cate_bounds, notebook_exhibit)
#' @rawNamespace S3method(repr::repr_html, cate_exhibit, notebook_exhibit)
notebook_exhibit <- function(obj, ...) {
  exhibit <- exhibit_of(obj)
  if (is.null(exhibit)) NextMethod() else converted(exhibit, "--html")
}
