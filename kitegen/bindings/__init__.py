"""Loading a build's C into Python, through cffi."""
