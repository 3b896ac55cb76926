#' Start a Quarto project with a working analysis
#'
#' Writes `analysis.qmd`, its settings and the [licorice()] trial's two tables, for you to change
#' into your own analysis. `quarto render` in the folder then writes HTML, PDF and Word. If the
#' folder already has a file of the same name as one of these, nothing is written.
#'
#' @param folder Where the project goes. It is created if need be.
#' @param language The language of the analysis, `"r"` or `"python"`.
#' @return The path of `analysis.qmd`, invisibly.
#' @export
start_project <- function(folder, language = "r") {
  folder <- absolute_path(single_text("folder", folder))
  arguments <- c("start", folder, flags(list(language = language)))
  message(in_scratch(function(run) run(arguments))$output)
  invisible(file.path(folder, "analysis.qmd"))
}
