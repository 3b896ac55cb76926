# A line that says how far a long request has come and the time left, and is rubbed out at its end.

seconds_before_progress <- 2

progress_line <- function() {
  wanted <- getOption("ecobridge.progress")
  first_shown <- Sys.time() + if (isTRUE(wanted)) 0 else seconds_before_progress
  if (is.null(wanted)) wanted <- interactive() && !isTRUE(getOption("knitr.in.progress"))
  width <- 0
  list(
    show = function(step) {
      if (isTRUE(wanted) && Sys.time() >= first_shown) {
        text <- sprintf("%s: %d of %d", step$task, step$done, step$total)
        if (nzchar(step$left)) text <- paste0(text, ", ", step$left)
        width <<- max(width, nchar(text))
        message("\r", format(text, width = width), appendLF = FALSE)
      }
    },
    clear = function() {
      if (width > 0) message("\r", strrep(" ", width), "\r", appendLF = FALSE)
    }
  )
}
