# SuperLearner, whose two quiet failures are made loud: a lost learner, and weights that are all
# zero. `env` must see SuperLearner's namespace, since it looks its wrappers up there.

superlearner_adapter <- function(env) {
  force(env)
  list(
    fit = function(x, y, weights, seed, args, binary) {
      if (is.null(args$SL.library)) loadNamespace("ranger")
      data <- data.frame(x)
      causes <- textConnection(NULL, "w")
      previous <- options(try.outFile = causes)
      on.exit({
        options(previous)
        close(causes)
      })
      family <- if (binary) stats::binomial() else stats::gaussian()
      fit <- call_with(SuperLearner::SuperLearner, list(
        Y = quote(y), X = quote(data), family = quote(family), obsWeights = quote(weights),
        SL.library = c("SL.mean", "SL.glm", "SL.ranger"), cvControl = list(V = 5), env = env
      ), args)
      list(fit = review_superlearner(fit, textConnectionValue(causes)), x = data, y = y)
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

review_superlearner <- function(fit, causes) {
  lost <- as.logical(fit$errorsInCVLibrary) | as.logical(fit$errorsInLibrary)
  if (all(lost)) stop("every learner in the SuperLearner library failed", call. = FALSE)
  if (any(lost)) {
    warning(
      "SuperLearner lost ", paste(fit$libraryNames[lost], collapse = ", "), ": ",
      paste(utils::head(unique(trimws(causes)), 2), collapse = " "),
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
