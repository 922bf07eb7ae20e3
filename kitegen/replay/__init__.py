"""Running a controller's estimator, identifier and predictor over a flight log."""
