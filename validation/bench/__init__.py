"""`iongauge bench`: each model's error and time for a cell."""
