"""Figures. Each function draws on the axes given, or on new ones, and returns them."""

from ecobridge.plots.results import benchmark, overlap, projection, sensitivity, subgroups

__all__ = ["benchmark", "overlap", "projection", "sensitivity", "subgroups"]
