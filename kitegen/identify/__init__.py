"""Fitting a spec to flight logs, on the desk."""
