#' Find the Python side
#'
#' The estimator runs in the `ecobridge` command. It is looked for in the option
#' `ecobridge.command`, the environment variable `ECOBRIDGE_COMMAND`, the `PATH`, the active
#' virtual environment and a `.venv` folder in the working directory, in that order.
#'
#' @return The command's path. If there is none, an error says how to install it.
#' @export
ecobridge_command <- function() {
  chosen <- getOption("ecobridge.command", Sys.getenv("ECOBRIDGE_COMMAND"))
  inside <- if (.Platform$OS.type == "windows") "Scripts/ecobridge.exe" else "bin/ecobridge"
  environments <- setdiff(c(Sys.getenv("VIRTUAL_ENV"), ".venv"), "")
  candidates <- if (nzchar(chosen)) {
    c(Sys.which(chosen), path.expand(chosen))
  } else {
    c(Sys.which("ecobridge"), file.path(environments, inside))
  }
  found <- candidates[utils::file_test("-f", candidates)]
  if (length(found) == 0) {
    stop(
      "Cannot find the ecobridge command", if (nzchar(chosen)) paste0(" at '", chosen, "'"), ". ",
      "Install the Python side with `pip install .` in a checkout of ecobridge, then put it on ",
      "the PATH or set options(ecobridge.command = \"/path/to/bin/ecobridge\").",
      call. = FALSE
    )
  }
  absolute_path(found[[1]])
}

absolute_path <- function(path) {
  file.path(normalizePath(dirname(path), mustWork = FALSE), basename(path))
}

as_utf8 <- function(text) {
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(unmarked)) Encoding(text)[unmarked] <- "UTF-8"
  enc2utf8(text)
}

# Command-line arguments for one option: nothing for NULL or FALSE, and one for each value.
flag <- function(name, value) {
  if (name %in% c("range", "outcome_range")) {
    return(range_flags(value))
  }
  name <- paste0("--", gsub("_", "-", name, fixed = TRUE))
  if (length(value) == 0 || isFALSE(value)) {
    return(character())
  }
  if (isTRUE(value)) {
    return(name)
  }
  text <- if (is.numeric(value)) sprintf("%.17g", value) else as_utf8(as.character(value))
  paste0(name, "=", text)
}

range_flags <- function(limits) {
  if (is.null(limits)) {
    return(character())
  }
  if (!is.numeric(limits) || length(limits) != 2) {
    stop("outcome_range must be two numbers, such as c(0, 10).", call. = FALSE)
  }
  c("--range", sprintf("%.17g", limits))
}

flags <- function(values) {
  if (length(values) > 0 && (is.null(names(values)) || !all(nzchar(names(values))))) {
    stop("Every further argument needs a name, such as folds = 10.", call. = FALSE)
  }
  unlist(Map(flag, names(values), values), use.names = FALSE)
}

# Runs `action` in a scratch folder that is then removed, since it holds patients' rows.
in_scratch <- function(action) {
  folder <- tempfile("ecobridge")
  dir.create(folder, mode = "0700")
  home <- setwd(folder)
  on.exit({
    setwd(home)
    unlink(folder, recursive = TRUE)
  })
  action()
}

# The R inside Python should see this session's libraries, and not R CMD check's start-up file.
# R also puts the system's library folder first, where it would shadow a pyenv Python's libpython.
child_variables <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  own <- folders[!grepl("^(/usr/lib(64|/[^/]+-linux-[^/]+)?/?)?$", folders)]
  list(
    R_TESTS = "", R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep),
    LD_LIBRARY_PATH = paste(own, collapse = ":")
  )
}

# Runs the command in the current (scratch) folder and returns its standard output. The arguments
# travel in a JSON file, so that no shell ever sees a column name.
run_command <- function(command, arguments) {
  json <- jsonlite::toJSON(as_utf8(arguments))
  writeLines(json, "arguments.json", useBytes = TRUE)
  changed <- child_variables()
  inherited <- Sys.getenv(names(changed), NA)
  on.exit({
    Sys.unsetenv(names(changed))
    if (!all(is.na(inherited))) do.call(Sys.setenv, as.list(inherited[!is.na(inherited)]))
  })
  do.call(Sys.setenv, changed)
  status <- system2(command, "@arguments.json", stdout = "out.txt", stderr = "err.txt")
  read <- function(path) paste(readLines(path, encoding = "UTF-8", warn = FALSE), collapse = "\n")
  if (status != 0) stop(sub("(^|\n)Error: ", "\\1", read("err.txt")), call. = FALSE)
  read("out.txt")
}

# Puts a question to a fit's saved result; `collect` turns the output into the answer.
ask <- function(fit, verb, arguments, collect = identity) {
  command <- ecobridge_command()
  force(arguments)
  in_scratch(function() {
    writeBin(fit$saved, "fit.ecobridge")
    output <- run_command(command, c(verb, "fit.ecobridge", arguments))
    collect(output)
  })
}

parse_json <- function(text) jsonlite::fromJSON(text, simplifyVector = FALSE)
