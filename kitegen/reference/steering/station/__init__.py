"""Judging the ground station, whether its winch has its own law or is planned."""
