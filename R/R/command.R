#' Find the Python side
#'
#' The estimator runs in the `ecobridge` command. It is looked for in the option
#' `ecobridge.command`, the environment variable `ECOBRIDGE_COMMAND`, the environment that
#' [install_ecobridge()] makes, the conda environment that this R belongs to, the `PATH`, the active
#' virtual environment, and the working directory's `.venv` and `.environment`, in that order.
#'
#' @section The process:
#' The command starts when it is first needed, and then serves the whole R session through its
#' standard input and output. It listens on no port, and ends with R. An interrupt stops only the
#' request in hand. If the process is lost, the next call starts another, and a fork has its own.
#' A fit starts another if `.libPaths()` or Python's own environment variables have changed.
#'
#' Long fits show their progress in an interactive session. `options(ecobridge.progress = )` turns
#' that on or off.
#' @return The command's path. If there is none, an error says how to install it.
#' @export
ecobridge_command <- function() {
  chosen <- chosen_command()
  environments <- setdiff(c(Sys.getenv("VIRTUAL_ENV"), ".venv", ".environment"), "")
  candidates <- if (nzchar(chosen)) {
    c(Sys.which(chosen), path.expand(chosen))
  } else {
    installed <- program_in(c(private_environment(), conda_environment()), "ecobridge")
    c(installed, Sys.which("ecobridge"), program_in(environments, "ecobridge"))
  }
  existing <- candidates[utils::file_test("-f", candidates)]
  if (length(existing) == 0) {
    text <- paste0(
      "Cannot find the ecobridge command", if (nzchar(chosen)) paste0(" at '", chosen, "'"), ". ",
      "Install the Python side with install_ecobridge(). Or run `pip install .` in a checkout, ",
      "and put it on the PATH or set options(ecobridge.command = \"/path/to/bin/ecobridge\")."
    )
    stop(errorCondition(text, class = "ecobridge_not_installed"))
  }
  absolute_path(existing[[1]])
}

has_python <- function() !inherits(try(ecobridge_command(), silent = TRUE), "try-error")

# conda keeps R in the folder lib/R of an environment.
conda_environment <- function() {
  prefix <- dirname(dirname(R.home()))
  prefix[dir.exists(file.path(prefix, "conda-meta"))]
}

chosen_command <- function() getOption("ecobridge.command", Sys.getenv("ECOBRIDGE_COMMAND"))

# The command runs in a scratch folder, where a relative path would be lost. The path need not
# exist yet, and a link is left a link, since a virtual environment is found through one.
absolute_path <- function(path) {
  path <- path.expand(path)
  root <- if (.Platform$OS.type == "windows") "^([A-Za-z]:)?[/\\\\]" else "^/"
  if (grepl(root, path)) path else file.path(getwd(), path)
}

as_utf8 <- function(text) {
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(unmarked)) Encoding(text)[unmarked] <- "UTF-8"
  enc2utf8(text)
}

# Calls `action(run)` in the process's folder, where `run(arguments)` runs a command. The folder is
# then emptied, since it holds patients' rows.
in_scratch <- function(action, for_fit = FALSE) {
  server <- current_server(for_fit)
  home <- setwd(server$folder)
  on.exit({
    if (!is.null(home)) setwd(home)
    unlink(dir(server$folder, all.files = TRUE, full.names = TRUE, no.. = TRUE), recursive = TRUE)
  })
  action(function(arguments) run_command(server$process, arguments))
}

# The arguments travel as JSON, so that no shell ever sees a column name. The reply has the
# `output`, its `result` if that is JSON, and the `warnings` for relay().
run_command <- function(process, arguments) {
  finished <- exchange(process, arguments)
  reply <- read_messages(finished$error_lines)
  if (finished$status != 0 || isTRUE(finished$lost)) {
    relay(list(reply))
    stop(errorCondition(
      failure_text(finished$error_lines, finished$status),
      class = if (isTRUE(finished$lost)) "ecobridge_process_lost"
    ))
  }
  reply$output <- sub("\n$", "", finished$output)
  if ("--json" %in% arguments) {
    reply$result <- jsonlite::parse_json(reply$output)
    reply$warnings <- c(unlist(reply$result$warnings), reply$warnings)
  }
  reply
}
