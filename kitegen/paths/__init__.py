"""Finding a stored path at build time: how to fly a user's curve, or the best periodic flight."""
