# Do not edit. `python -m scripts.generated` writes this from messages/options.py.

# Flags without a value.
switches <- c(
  "at_random", "baseline", "corrected", "curves", "diagnostics", "json", "no_shared",
  "not_at_random", "plan", "plug_in", "sensitivity", "simultaneous", "substudy", "trim"
)

# FALSE needs a flag too, or a saved fit would stay as it was.
off_flags <- c(
  at_random = "--not-at-random", plug_in = "--corrected"
)

# Their values are cells of a table, so FALSE does not mean "leave it out".
cell_options <- c(
  "control", "event", "missing", "study_label", "treated"
)

# Files and folders.
path_options <- c(
  "export", "model", "plots", "predict", "report", "save", "sources", "template"
)

# Two numbers after one flag.
interval_options <- c(
  "outcome_range", "range"
)

# Numbers with commas between.
grid_options <- c(
  "deltas", "shifts"
)

# Assumptions that "none" lifts.
liftable_options <- c(
  "delta", "order", "relative", "shift", "trial_share"
)

# How a file is read.
reading_options <- c(
  "decimal", "encoding", "missing"
)

# The flag of each option that Python calls something else.
flag_names <- c(
  bins = "bin", n_jobs = "jobs", outcome_range = "range", predictions = "prediction",
  random_state = "seed"
)

# What messages call those flags in R.
argument_names <- c(
  bin = "bins", jobs = "jobs", prediction = "prediction", range = "outcome_range", seed = "seed"
)

# For each option that may be repeated, the function that gives each repeat's text.
repeatable_options <- function() {
  list(
    adjust = column_texts, bin = bin_texts, bins = bin_texts, by = subgroup_texts,
    categorical = column_texts, hide = column_texts, label = pair_texts, learner = plain_texts,
    missing = plain_texts, new = column_texts, order = order_texts, prediction = pair_texts,
    predictions = pair_texts, r_args = r_args_texts, recode = recode_texts, rename = pair_texts,
    shared = column_texts, study_where = condition_texts, target_where = condition_texts,
    trial_share = trial_share_texts
  )
}
