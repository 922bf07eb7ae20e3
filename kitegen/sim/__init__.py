"""Flying a build on a simulated kite, once or in a campaign."""
