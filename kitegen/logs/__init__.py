"""Reading flight logs, as people really save them."""
