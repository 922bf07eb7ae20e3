"""The two loops: the plan, and the tracker that follows it."""
