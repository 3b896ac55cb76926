#' Each person's own bounds
#'
#' These are plug-in bounds, which have no interval. Each person also gets the interval and the
#' verdict of their subgroup.
#'
#' New rows need the fitted learners. After [readRDS()] in another session, they are first fitted
#' again from the fit's own rows and seed, which can take as long as the fit did. If they do not
#' give the saved predictions back, you get an error. The target's own rows need no learners.
#'
#' @param object,x A fit from [cate_bounds()].
#' @param newdata A data frame with the shared and new columns, or for `predict()` a file. It is
#'   renamed, recoded and read for `missing` codes as the target was.
#' @param data The target, whole, as it was given to [cate_bounds()].
#' @param ... Options of `ecobridge show`, such as `delta` or `by`. With `newdata`, `id` names a
#'   column to label the rows with.
#' @param learner What [cate_bounds()] was given, if that was your own code or had text among its
#'   arguments. No code that a saved fit names is ever run, so it cannot rebuild those.
#' @return `predict()` gives a data frame with a row for each person: `lower`, `upper`,
#'   `restricted_effect`, `level_probability`, `sign` and, with `better`, `verdict`. With
#'   `delta = "auto"` or `0`, `carried_over` marks a sign that is only the trial's average. If
#'   target rows were left out, `row` says which each is. `uncovered` marks a person who is like
#'   nobody in the study. `subgroup` names theirs, and the columns that start with `subgroup_` give
#'   its bounds, interval, sign and verdict. `augment()` adds these to `data` or `newdata` as
#'   `.lower`, `.upper` and so on, with `NA` for a row that was left out.
#' @importFrom stats predict
#' @export
predict.cate_bounds <- function(object, newdata = NULL, ..., learner = NULL) {
  options <- list(...)
  check_named(options)
  if ("export" %in% names(options)) {
    refuse("export", "is not needed here: predict() returns the table, for write.csv().")
  }
  remembered <- subgroup_options(object$result)
  options <- c(options, remembered[!names(remembered) %in% names(options)])
  read_people <- function(reply) {
    c(reply, list(people = jsonlite::fromJSON("people.json", bigint_as_char = TRUE)))
  }
  if (is.null(newdata)) {
    replies <- show_each(object, options, c("--json", "--export=people.json"), read_people)
    return(stack_by_delta(people_of(replies), lapply(replies, `[[`, "result")))
  }
  tables <- list(newdata = as_table(newdata, "newdata"))
  if (is.data.frame(newdata)) {
    # The reader skips an empty row, which would move each later answer to another person.
    numbers <- seq_len(nrow(newdata))
    tables$newdata <- with_column(tables$newdata, unused_name("row", tables), numbers)
  }
  # A code that meant "missing" in the target means that in new rows too.
  reading <- object[["reading"]]
  options <- c(options, reading[!names(reading) %in% setdiff(names(options), "missing")])
  by_delta <- split_by_delta(options, object[["deltas"]])
  learners <- if (!is.null(learner)) list_learners(learner)
  replies <- lapply(by_delta, function(one_delta) {
    arguments <- c(flags(one_delta), "--export=people.json")
    ask(object, "predict", arguments, read_people, tables, learners)
  })
  relay(replies)
  settings <- lapply(by_delta, function(one_delta) {
    list(settings = list(delta = utils::type.convert(paste(one_delta[["delta"]]), as.is = TRUE)))
  })
  stack_by_delta(people_of(replies), settings)
}

# Each reply's table. Only some deltas say what is carried over, and all need that to stack.
people_of <- function(replies) {
  tables <- lapply(replies, `[[`, "people")
  has_column <- vapply(tables, function(table) "carried_over" %in% names(table), logical(1))
  if (any(has_column)) {
    tables[!has_column] <- lapply(
      tables[!has_column], cbind,
      carried_over = FALSE, subgroup_carried_over = FALSE
    )
  }
  tables
}

#' @importFrom generics augment
#' @export
generics::augment

#' @rdname predict.cate_bounds
#' @method augment cate_bounds
#' @export
augment.cate_bounds <- function(x, data = NULL, newdata = NULL, ...) {
  table <- if (is.null(newdata)) data else newdata
  if (!is.data.frame(table)) {
    stop("Give the target as `data`, or other rows as `newdata`, in a data frame.", call. = FALSE)
  }
  require_one_delta(x, list(...), "augment()")
  people <- predict(x, newdata, ...)
  rows <- if (is.null(newdata)) target_rows(x, people, table) else seq_len(nrow(table))
  added <- names(people)[seq(match("lower", names(people)), ncol(people))] # less any row and id
  table[paste0(".", added)] <- people[match(seq_len(nrow(table)), rows), added]
  table
}

# The row of the target that each of `people` is.
target_rows <- function(fit, people, target) {
  steps <- flow(fit)
  steps <- steps[steps$table == "target", ]
  if (nrow(target) != steps$remaining[1]) {
    refuse(
      "data", "has ", nrow(target), " rows, but the fit's target had ", steps$remaining[1], ". ",
      "Give other rows as `newdata`."
    )
  }
  # If only empty rows were left out, `people` has no column of row numbers.
  rows <- seq_len(nrow(target))
  n_empty <- sum(steps$removed[steps$kind == "empty_rows"])
  if (n_empty > 0) {
    is_blank <- function(column) is.na(column) | !nzchar(trimws(column))
    rows <- which(!Reduce(`&`, lapply(target, is_blank)))
    if (length(rows) != nrow(target) - n_empty) {
      refuse("data", "lacks the ", n_empty, " empty rows of the fit's target. Use `newdata`.")
    }
  }
  if (nrow(people) == length(rows)) rows else people[[1]]
}
