"""From scores to subgroups, projections, intervals, sensitivity and diagnostics."""
