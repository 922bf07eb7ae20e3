"""Estimating the kite's motion, and predicting it past the delay."""
