"""Runnable studies of calibration and speed. docs/benchmarks.md holds their current figures."""
