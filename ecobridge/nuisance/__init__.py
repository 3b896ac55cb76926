"""Folds, cross-fitting and outcome laws: a Sample in, frozen out-of-fold predictions out."""
