# From the command's JSON to data frames, with broom's names for the columns.

or_na <- function(value) if (is.null(value)) NA_real_ else value

# Strict JSON has null for an infinite end.
or_inf <- function(value) if (is.null(value)) Inf else value

bound_columns <- function(entry) {
  list(
    lower = or_na(entry$lower$estimate), lower.se = or_na(entry$lower$se),
    upper = or_na(entry$upper$estimate), upper.se = or_na(entry$upper$se),
    conf.low = or_na(entry$interval[[1]]), conf.high = or_na(entry$interval[[2]])
  )
}

# Those of `keys` that an entry has.
present <- function(entry, keys) entry[intersect(keys, names(entry))]

# A row for each entry, from the list that `columns` makes of it.
bind_rows <- function(entries, columns = identity) {
  if (length(entries) == 0) {
    return(data.frame())
  }
  rows <- lapply(entries, columns)
  keys <- stats::setNames(nm = names(rows[[1]]))
  list2DF(lapply(keys, function(key) {
    unlist(lapply(rows, function(row) or_na(row[[key]])), use.names = FALSE)
  }))
}

broom_names <- c(
  subgroup = "term", se = "std.error", ci_low = "conf.low", ci_high = "conf.high",
  interval_low = "conf.low", interval_high = "conf.high"
)

# A table of flat records. The columns in `users_columns` keep their names.
as_frame <- function(records, users_columns = character()) {
  frame <- bind_rows(records)
  renamed <- chartr("_", ".", sub("_ci_(low|high)$", "_conf_\\1", names(frame)))
  is_known <- names(frame) %in% names(broom_names)
  renamed[is_known] <- broom_names[names(frame)[is_known]]
  is_ours <- !names(frame) %in% users_columns
  names(frame)[is_ours] <- renamed[is_ours]
  frame
}

# The value at which a sign is lost: Inf if it holds at any, and NA if there is none to lose.
breakdown_value <- function(value) {
  if (is.character(value)) c(any = Inf, none = NA)[[value]] else value
}

with_breakdown_values <- function(records, keys) {
  lapply(records, function(record) replace(record, keys, lapply(record[keys], breakdown_value)))
}

# One table from the table of each result, with a first column `delta` if there are several.
stack_by_delta <- function(tables, results) {
  if (length(tables) == 1) {
    return(tables[[1]])
  }
  labelled <- Map(function(table, result) {
    cbind(delta = rep(or_na(result$settings[["delta"]]), nrow(table)), table)
  }, tables, results)
  do.call(rbind, labelled)
}

unless_withheld <- function(part) {
  if (length(part) == 0) refuse("min_cell", "withholds this, which could give a small count away.")
  part
}
