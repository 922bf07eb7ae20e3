"""Stand-ins for physics that a kinematic model lacks: airspeed, wind and tether force."""
