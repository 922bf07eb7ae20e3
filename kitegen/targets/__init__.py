"""Toolchains: turning generated sources into libraries."""
