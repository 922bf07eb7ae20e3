"""Fitting a model whose states are not measured, by the likelihood of a Kalman filter."""
