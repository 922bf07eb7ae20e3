"""Checking a build's C against the reference, block by block and then in flight."""
