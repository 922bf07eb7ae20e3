"""The controller in plain Python: the statement of what the C must compute."""
