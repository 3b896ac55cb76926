# SuperLearner, whose two quiet failures are made loud: a lost learner, and weights that are all
# zero. `env` must see SuperLearner's namespace, since it looks its wrappers up there.

superlearner_adapter <- function(env) {
  force(env)
  list(
    fit = function(x, y, weights, seed, args, binary) {
      is_default <- is.null(args[["SL.library"]])
      if (is_default) loadNamespace("ranger")
      not_installed <- missing_packages(args, env)
      data <- data.frame(x)
      wrappers <- if (is_default && nrow(x) >= light_forest_from) with_light_forest(env) else env
      # Its predictions for `newX` are of no use here, but a user's wrapper may need every row.
      unused <- if (is_default) utils::head(data, 2)
      causes <- textConnection(NULL, "w")
      previous <- options(try.outFile = causes, ranger.num.threads = 1)
      on.exit({
        options(previous)
        close(causes)
      })
      family <- if (binary) stats::binomial() else stats::gaussian()
      fit <- tryCatch(
        call_with(SuperLearner::SuperLearner, list(
          Y = quote(y), X = quote(data), newX = quote(unused), family = quote(family),
          obsWeights = quote(weights), SL.library = c("SL.mean", "SL.glm", "SL.ranger"),
          cvControl = list(V = 5), env = wrappers
        ), args),
        error = function(failure) {
          stop_superlearner(conditionMessage(failure), textConnectionValue(causes), not_installed)
        }
      )
      fit <- review_superlearner(fit, textConnectionValue(causes), not_installed)
      list(fit = fit, x = data, y = y)
    },
    predict = function(model, x) {
      loadNamespace("SuperLearner")
      # Predicting from inside `env` lets R find the predict methods of the user's own wrappers.
      method <- utils::getS3method("predict", "SuperLearner")
      environment(method) <- env
      method(model$fit, data.frame(x), X = model$x, Y = model$y, onlySL = TRUE)$pred
    }
  )
}

# SL.ranger grows 500 trees down to single rows, six times in each fit. From this many rows on, the
# default library has fewer trees with larger leaves.
light_forest_from <- 300

with_light_forest <- function(env) {
  light_forest <- function(...) {
    rows <- length(list(...)[["Y"]])
    SuperLearner::SL.ranger(..., num.trees = 100, min.node.size = round(sqrt(rows)))
  }
  is_users_own <- exists("SL.ranger", env, inherits = FALSE)
  if (is_users_own) env else list2env(list(SL.ranger = light_forest), parent = env)
}

# The packages that a piece of code loads by name.
packages_named_in <- function(code) {
  if (!is.call(code)) {
    return(character())
  }
  loaders <- c(".SL.require", "require", "requireNamespace", "library", "::")
  is_loader <- is.name(code[[1]]) && as.character(code[[1]]) %in% loaders
  if (is_loader && length(code) > 1 && !is.call(code[[2]])) {
    return(as.character(code[[2]]))
  }
  unlist(lapply(as.list(code), packages_named_in))
}

# What the library's wrappers and the combining method need and lack. SuperLearner catches their
# errors, so R's own condition for a missing package never gets out.
missing_packages <- function(args, env) {
  find <- function(name) get0(name, env, mode = "function")
  wrappers <- Filter(is.function, lapply(unlist(args[["SL.library"]]), find))
  needed <- unlist(lapply(wrappers, function(wrapper) packages_named_in(body(wrapper))))
  method <- if (is.character(args[["method"]])) find(args[["method"]])
  if (!is.null(method)) needed <- c(needed, method()[["require"]])
  Filter(function(package) !nzchar(system.file(package = package)), unique(as.character(needed)))
}

first_causes <- function(causes) paste(utils::head(unique(trimws(causes)), 2), collapse = " ")

stop_superlearner <- function(problem, causes, not_installed) {
  for (package in not_installed) loadNamespace(package) # signals that it is missing
  stop(trimws(problem), if (length(causes) > 0) ": ", first_causes(causes), call. = FALSE)
}

review_superlearner <- function(fit, causes, not_installed) {
  lost <- as.logical(fit$errorsInCVLibrary) | as.logical(fit$errorsInLibrary)
  if (all(lost)) {
    stop_superlearner("every learner in the SuperLearner library failed", causes, not_installed)
  }
  if (any(lost)) {
    warning(
      "SuperLearner lost ", paste(fit$libraryNames[lost], collapse = ", "), ": ",
      first_causes(causes),
      sprintf(" The R package %1$s is not installed: install.packages(\"%1$s\").", not_installed),
      call. = FALSE
    )
  }
  if (all(fit$coef == 0)) {
    best <- which.min(ifelse(lost, Inf, fit$cvRisk))
    fit$coef[best] <- 1
    warning(
      "SuperLearner's weights were all zero, so it would predict 0; its best single learner, ",
      fit$libraryNames[best], ", is used instead",
      call. = FALSE
    )
  }
  fit
}
