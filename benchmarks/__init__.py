"""Runnable studies of calibration and speed. docs/validation.md draws their conclusions."""
