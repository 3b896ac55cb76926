#' Turn a table into counts that may leave the building
#'
#' Counts a study's or a target's people in each combination of some columns, so that the other
#' side can fit without their rows. A message says what that lost, and how to fit with the counts.
#'
#' With `min_cell = N`, a count from 1 to N - 1 is written as that range. None follows by
#' subtraction from the total, or with `treatment` from the size of each arm: where one would, a
#' large count becomes a range too. Nothing more is protected. The table shows which combinations
#' occur, and another table or published count of the same people may undo the protection.
#'
#' @param table A data frame or a file path, with a row for each person.
#' @param by The columns to count by, as `~ age + sex` or a character vector.
#' @param bins A named list with a number of bands, or cut points, for continuous columns.
#' @param min_cell The least count that may be shown, 3 or more.
#' @param out A file to write the counts to as well: .csv, .tsv, .xlsx or .parquet.
#' @param ... Any other option of `ecobridge tabulate`, as for [cate_bounds()]. `outcome`,
#'   `treatment` and `new` name columns that are counted by too. `study_where`, `target_where`,
#'   `rename`, `recode`, `categorical` and `missing` act as they do in a fit.
#' @return A data frame with a row for each combination that occurs, and its count in `n`. Give it
#'   to [cate_bounds()] with `counts = "n"` as a target, or with `study_counts = "n"` as a study.
#'   Its attribute `account` has the message's sentences, and `flags` the command's arguments.
#' @examples
#' \dontrun{
#' counts <- tabulate_counts(target, ~age, new = ~sex, bins = list(age = c(40, 60)), min_cell = 5)
#' cate_bounds(pain ~ treat | age, new = ~sex, study, counts, counts = "n")
#' }
#' @export
tabulate_counts <- function(table, by = NULL, bins = NULL, min_cell = NULL, out = NULL, ...) {
  tables <- list(table = as_table(table, "table"))
  path <- if (is.null(out)) "counts.csv" else absolute_path(single_text("out", out))
  if (!is.null(by)) by <- column_texts("by", by)
  arguments <- flags(list(by = by, bins = bins, min_cell = min_cell, out = path, ...))
  reply <- in_scratch(function(run) run(c("tabulate", write_tables(tables), arguments, "--json")))
  relay(list(reply))
  account <- unlist(reply$result$account)
  sides <- lapply(reply$result$flags, unlist)
  uses <- sprintf(
    "To fit with this table as the %s, give `ecobridge fit`: %s",
    names(sides), vapply(sides, command_text, character(1))
  )
  message(with_table_names(paste(c(account, uses), collapse = "\n")))
  structure(list2DF(lapply(reply$result$table, unlist)), account = account, flags = sides)
}

command_text <- function(words) {
  paste(ifelse(grepl("^[-[:alnum:]_.]+$", words), words, shQuote(words)), collapse = " ")
}
