# What Python calls through rpy2. It sources the learner-*.R files directly, so they must not rely
# on this package being installed. Data arrive as a bare numeric matrix: no name or label of the
# user's ever reaches R.

# Returns the value, the warnings, the deprecations, any error message and any missing package.
run_captured <- function(what, arguments) {
  warning_texts <- character()
  deprecations <- character()
  error_text <- character()
  missing_package <- character()
  sink(stderr()) # standard output may be carrying JSON
  on.exit(sink())
  value <- tryCatch(
    withCallingHandlers(
      allowInterrupts(do.call(what, arguments)),
      warning = function(condition) {
        if (inherits(condition, c("deprecatedWarning", "lifecycle_warning_deprecated"))) {
          deprecations <<- c(deprecations, conditionMessage(condition))
        } else {
          warning_texts <<- c(warning_texts, conditionMessage(condition))
        }
        invokeRestart("muffleWarning")
      },
      packageStartupMessage = function(condition) invokeRestart("muffleMessage")
    ),
    packageNotFoundError = function(condition) missing_package <<- condition$package,
    error = function(condition) error_text <<- conditionMessage(condition),
    interrupt = function(condition) error_text <<- "interrupted"
  )
  list(value, unique(warning_texts), unique(deprecations), error_text, missing_package)
}

# ranger 0.18 crashes if it is interrupted while it predicts, so the interrupt is made to wait.
# Replacing the method covers SuperLearner's wrappers and users' scripts too.
shield_ranger <- function() {
  shield <- function(...) {
    usual <- utils::getS3method("predict", "ranger", envir = asNamespace("ranger"))
    shielded <- function(object, ...) {
      on.exit(Sys.sleep(0)) # which acts on an interrupt that has waited
      suspendInterrupts(usual(object, ...))
    }
    registerS3method("predict", "ranger", shielded, asNamespace("stats"))
  }
  if (isNamespaceLoaded("ranger")) shield()
  setHook(packageEvent("ranger", "onLoad"), shield)
}

# A serialised object as integers, because rpy2 copies those in bulk and raw vectors byte by byte.
to_words <- function(object) {
  bytes <- c(serialize(object, NULL, xdr = FALSE), raw(3))
  readBin(bytes, "integer", length(bytes) %/% 4)
}

from_words <- function(words) unserialize(writeBin(words, raw()))

# Evaluates `code` under a seed, and leaves the session's own random stream as it was.
with_seed <- function(seed, code) {
  before <- globalenv()$.Random.seed
  on.exit(
    if (is.null(before)) {
      rm(".Random.seed", envir = globalenv())
    } else {
      list2env(list(.Random.seed = before), globalenv())
    }
  )
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  code
}

# Calls `what` with the user's arguments over the defaults. The data in `defaults` are quoted
# names, so that no fitted model or error message holds a deparsed copy of them.
call_with <- function(what, defaults, args) {
  defaults[names(args)] <- args
  do.call(what, defaults, envir = parent.frame())
}

name_columns <- function(x) {
  colnames(x) <- paste0("x", seq_len(ncol(x)))
  x
}

find_adapter <- function(method, code) {
  definitions <- function(parent) {
    env <- new.env(parent = parent)
    if (!is.null(code)) eval(parse(text = code, encoding = "UTF-8"), env)
    env
  }
  switch(method,
    grf = grf_adapter(),
    grf_quantiles = grf_quantile_adapter(),
    grf_survival = grf_survival_adapter(),
    ranger = ranger_adapter(),
    glmnet = glmnet_adapter(),
    gam = one_against_rest(gam_adapter()),
    superlearner = one_against_rest(superlearner_adapter(definitions(asNamespace("SuperLearner")))),
    custom = custom_adapter(definitions(globalenv())),
    stop("unknown method: ", method, call. = FALSE)
  )
}

# `n_classes` is 0 for a regression; otherwise `y` holds the classes 1, 2, ...
fit_learner <- function(method, code, x, y, n_classes, weights, seed, args) {
  adapter <- find_adapter(method, code)
  if (n_classes > 0) y <- factor(y, levels = seq_len(n_classes))
  model <- with_seed(seed, adapter$fit(name_columns(x), y, weights, seed, args))
  list(adapter = adapter, model = model, n_classes = n_classes, seed = seed)
}

predict_learner <- function(learner, x) {
  value <- with_seed(learner$seed, learner$adapter$predict(learner$model, name_columns(x)))
  value <- as.double(unlist(value, use.names = FALSE))
  if (learner$n_classes == 2 && length(value) == nrow(x)) value <- c(1 - value, value)
  wanted <- nrow(x) * max(learner$n_classes, 1)
  if (length(value) != wanted) {
    stop("predict returned ", length(value), " values where ", wanted, " were due", call. = FALSE)
  }
  if (learner$n_classes == 0) {
    return(value)
  }
  value <- matrix(value, nrow(x))
  negative_tolerance <- 1e-8
  sum_tolerance <- 1e-6
  invalid <- anyNA(value) || any(value < -negative_tolerance) ||
    any(abs(rowSums(value) - 1) > sum_tolerance)
  if (invalid) {
    stop("predict must return probabilities that sum to 1 in each row", call. = FALSE)
  }
  pmax(value, 0)
}

# A column for each of the `points`: levels of a quantile, or times on a survival curve.
predict_curve <- function(learner, x, points) {
  matrix(learner$adapter$predict(learner$model, name_columns(x), points), nrow(x))
}

ensemble_weights <- function(learner) {
  rowMeans(do.call(cbind, lapply(learner$model, function(part) part$fit$coef)))
}
