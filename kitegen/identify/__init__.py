"""Fitting a spec to flight logs, offline."""
