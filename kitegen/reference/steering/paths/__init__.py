"""The path, its planner, and the point of it that each stage aims for."""
