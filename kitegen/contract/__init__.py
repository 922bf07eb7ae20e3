"""Data that the C, the reference, the bindings, the FMU and the manual share, declared once."""
