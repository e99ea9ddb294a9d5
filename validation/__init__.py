"""Studies, sensor faults, scores and reports."""
