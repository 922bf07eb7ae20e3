"""Timing the guidance solvers on the same problems, in one run."""
