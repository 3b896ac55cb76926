# From R's arguments to the command's flags. An option that option-lists.R omits takes one value.

refuse <- function(name, ...) stop("`", name, "` ", ..., call. = FALSE)

# Command-line arguments for a named list of options.
flags <- function(values) {
  check_named(values)
  values <- values[lengths(values) > 0]
  adding_up <- c(switches, names(repeatable_options()))
  twice <- setdiff(names(values)[duplicated(names(values))], adding_up)
  if (length(twice) > 0) refuse(twice[1], "is given twice. Keep one.")
  unlist(Map(flag, names(values), values), use.names = FALSE)
}

check_named <- function(values) {
  if (length(values) > 0 && !all_named(values)) {
    stop("Every further argument needs a name, such as folds = 10.", call. = FALSE)
  }
}

all_named <- function(values) !is.null(names(values)) && all(nzchar(names(values)))

# Command-line arguments for one option: none for NULL or FALSE, and one for each value.
flag <- function(name, value) {
  python_name <- name %in% names(flag_names)
  spelling <- paste0("--", chartr("_", "-", if (python_name) flag_names[[name]] else name))
  if (name %in% names(off_flags) && isFALSE(value)) {
    return(off_flags[[name]])
  }
  if (length(value) == 0 || (isFALSE(value) && !name %in% cell_options)) {
    return(character())
  }
  if (name %in% switches) {
    if (!isTRUE(value)) refuse(name, "must be TRUE or FALSE.")
    return(spelling)
  }
  if (name %in% interval_options) {
    return(c(spelling, range_texts(name, value)))
  }
  translate <- repeatable_options()[[name]]
  if (is.null(translate)) translate <- single_text
  paste0(spelling, "=", as_utf8(translate(name, value)))
}

# The shortest text that gives the number back, and whole numbers in full.
number_text <- function(numbers) {
  numbers <- as.double(numbers)
  text <- sprintf("%.15g", numbers)
  inexact <- is.finite(numbers) & suppressWarnings(as.double(text)) != numbers
  text[inexact] <- sprintf("%.17g", numbers[inexact])
  whole <- is.finite(numbers) & numbers == round(numbers)
  text[whole] <- sprintf("%.0f", numbers[whole])
  text
}

plain_texts <- function(name, values) {
  if (is.list(values) && !is.object(values)) {
    return(unlist(lapply(values, plain_texts, name = name), use.names = FALSE))
  }
  if (!is.atomic(values)) refuse(name, "takes text or numbers, not a ", class(values)[1], ".")
  if (anyNA(values) && name != "missing") refuse(name, "holds NA. Give a value, or leave it out.")
  if (inherits(values, c("difftime", "Duration", "Period"))) {
    return(duration_texts(name, values))
  }
  is_number <- is.numeric(values) && !inherits(values, "integer64")
  if (is_number) number_text(values) else as_utf8(as.character(values))
}

# A horizon keeps its unit, for the command to convert. lubridate's lengths of time are in seconds.
duration_texts <- function(name, values) {
  unit <- if (inherits(values, "difftime")) units(values) else "secs"
  sizes <- number_text(as.numeric(values))
  if (name == "horizon") {
    return(paste(sizes, unit))
  }
  warning(
    "`", name, "` is in ", unit, ", but is read as ", toString(sizes), " in the outcome's own ",
    "units. Give it as a plain number in those.",
    call. = FALSE
  )
  sizes
}

single_text <- function(name, value) {
  if (inherits(value, "formula")) {
    return(formula_text(name, value))
  }
  text <- plain_texts(name, value)
  if (name %in% grid_options) {
    return(paste(text, collapse = ","))
  }
  if (length(text) != 1) refuse(name, "takes one value, but was given ", length(text), ".")
  is_path <- name %in% path_options && !(name == "model" && text == "network")
  if (is_path) absolute_path(text) else text
}

range_texts <- function(name, limits) {
  if (!is.numeric(limits) || length(limits) != 2 || anyNA(limits)) {
    refuse(name, "must be two numbers, such as c(0, 10).")
  }
  number_text(limits)
}

column_texts <- function(name, columns) {
  if (inherits(columns, "formula")) {
    return(column_names(right_side(name, columns)))
  }
  if (!is.character(unlist(columns))) {
    refuse(name, "takes columns of the table, as in ~ age + sex or c(\"age\", \"sex\").")
  }
  plain_texts(name, columns)
}

# Each term of a formula is a column or a condition, and the subgroups cross them.
subgroup_texts <- function(name, by) {
  if (inherits(by, "formula")) {
    return(vapply(split_terms(right_side(name, by)), term_text, character(1)))
  }
  if (is.list(by) && !is.object(by)) {
    return(unlist(lapply(by, subgroup_texts, name = name), use.names = FALSE))
  }
  if (!is.character(by)) {
    refuse(name, "takes columns or conditions, as in ~ cough + (age > 60) or \"age > 60\".")
  }
  plain_texts(name, by)
}

# A row must meet every condition. A vector of TRUE and FALSE is not one.
condition_texts <- function(name, conditions) {
  if (!is.character(conditions) && (!is.list(conditions) || is.object(conditions))) {
    return(single_text(name, conditions))
  }
  vapply(conditions, single_text, character(1), name = name, USE.NAMES = FALSE)
}

# NAME, `separator` and each text that `translate` makes of the value, for each named entry. Text
# without names is taken to be in the command's spelling already.
named_texts <- function(name, entries, example, separator, translate) {
  if (is.character(entries) && is.null(names(entries))) {
    lifts_assumption <- name %in% liftable_options && identical(entries, "none")
    if (lifts_assumption || all(grepl("=", entries, fixed = TRUE))) {
      return(entries)
    }
  }
  if (!all_named(entries) || any(lengths(entries) == 0)) {
    refuse(name, "needs a name and a value for each entry, as in ", name, " = ", example, ".")
  }
  texts <- Map(
    function(key, value) paste0(key, separator, translate(value)),
    as_utf8(names(entries)), entries
  )
  unlist(texts, use.names = FALSE)
}

pair_texts <- function(name, pairs) {
  example <- if (name == "rename") "c(OLD = \"NEW\")" else "c(NAME = \"TEXT\")"
  named_texts(name, pairs, example, "=", function(value) single_text(name, value))
}

# Like named_texts(), for a list of named vectors.
nested_texts <- function(name, columns, example, outer_separator, inner_separator) {
  named_texts(name, columns, example, outer_separator, function(levels) {
    named_texts(name, as.list(levels), example, inner_separator, function(value) {
      single_text(name, value)
    })
  })
}

recode_texts <- function(name, columns) {
  nested_texts(name, columns, "list(COL = c(OLD = \"NEW\"))", ":", "=")
}

trial_share_texts <- function(name, columns) {
  nested_texts(name, columns, "list(COL = c(LEVEL = 0.3))", "=", ":")
}

order_texts <- function(name, columns) {
  example <- "list(COL = c(\"L1\", \"L2\"))"
  named_texts(name, columns, example, "=", function(levels) {
    if (length(levels) < 2) refuse(name, "needs two or more levels for a column: ", example, ".")
    # Every level is quoted, so that only the command need know which ones have to be.
    paste0("\"", gsub("\"", "\"\"", plain_texts(name, levels)), "\"", collapse = ",")
  })
}

bin_texts <- function(name, columns) {
  if (is.character(columns)) {
    return(named_texts(name, columns, "list(age = 3)", "=", identity))
  }
  if (!all_named(columns) || !is.numeric(unlist(columns)) || anyNA(unlist(columns))) {
    refuse(name, "takes numbers by column, as in list(age = 3) or list(age = c(40, 60)).")
  }
  unlist(Map(bin_text, as_utf8(names(columns)), columns), use.names = FALSE)
}

# Several numbers are cut points; so is one that is wrapped in I() or is not whole.
bin_text <- function(column, bins) {
  are_cuts <- length(bins) > 1 || inherits(bins, "AsIs") || bins != round(bins)
  paste0(column, "=", paste(number_text(bins), collapse = ","), if (are_cuts) ",")
}

r_args_texts <- function(name, args) {
  if (!is.character(args) || !is.null(names(args))) {
    refuse(name, "is for JSON text. In R, write learner = r_learner(\"grf\", num.trees = 500).")
  }
  args
}
