"""Finding acados, and having it generate its part of a controller."""
