"""The intermediate form: a checked, immutable problem, and the derivatives that follow from it."""
