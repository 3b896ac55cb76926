# What the command writes to standard error, as R's warnings and errors.

# The texts that follow "Warning: " and "Error: ", each up to the next marked line.
read_messages <- function(lines) {
  starts <- grepl("^(Warning:|Error:|Usage:|Wrote|Traceback) ", lines)
  blocks <- vapply(split(lines, cumsum(starts)), paste, character(1), collapse = "\n")
  after <- function(marker) {
    unname(substring(blocks[startsWith(blocks, marker)], nchar(marker) + 1))
  }
  list(warnings = after("Warning: "), errors = after("Error: "))
}

# The command knows a data frame by the scratch file that it came in. A user's file has a path.
with_table_names <- function(text) {
  gsub("(?<![^\\s(])(study|target|newdata|table)\\.rds\\b", "`\\1`", text, perl = TRUE)
}

# Gives each warning of these replies once.
relay <- function(replies, already_given = NULL) {
  given <- as.character(unlist(already_given))
  for (text in unlist(lapply(replies, `[[`, "warnings"))) {
    # On standard error, a learner's own printing may trail a warning that the JSON also has.
    is_new <- !any(text == given | startsWith(text, sprintf("%s\n", given)))
    if (is_new) warning(with_table_names(text), call. = FALSE)
    given <- c(given, text)
  }
}

failure_text <- function(lines, status) {
  errors <- read_messages(lines)$errors
  if (any(grepl("No such command 'serve'", lines, fixed = TRUE))) {
    return("The ecobridge command is older than this R package. Install both from one release.")
  }
  if (any(grepl("^(Usage: ecobridge|Error: Option '--)", lines))) {
    return(usage_error(lines))
  }
  if (length(errors) > 0 && !any(startsWith(lines, "Traceback "))) {
    return(with_table_names(errors[length(errors)]))
  }
  headline <- paste0("The ecobridge command stopped with status ", status, ".")
  paste(c(headline, lines), collapse = "\n")
}

# The complaints of the command's argument parser name flags; this names R's arguments instead.
usage_error <- function(lines) {
  lines <- lines[!grepl("^(Usage: |Try )|\u2500", lines)] # some releases draw a box around them
  text <- trimws(gsub("(\\s|\u2502)+", " ", paste(lines, collapse = " ")))
  flag_positions <- gregexpr("'?--[-\\w]+(\\.\\w+)*'?", text, perl = TRUE)
  regmatches(text, flag_positions) <- lapply(regmatches(text, flag_positions), argument_name)
  rewording <- c(
    "^Error: " = "", "^No such option:?" = "Unknown argument",
    "\\(Possible options: (.*)\\)" = "(did you mean \\1?)", "^Option" = "Argument",
    "^Missing option" = "Missing argument"
  )
  for (pattern in names(rewording)) text <- sub(pattern, rewording[[pattern]], text)
  text
}

argument_name <- function(flag) {
  name <- chartr("-", "_", gsub("^'?--|'$", "", flag))
  renamed <- name %in% names(argument_names)
  name[renamed] <- argument_names[name[renamed]]
  sprintf("`%s`", name)
}
