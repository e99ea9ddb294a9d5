"""State-of-charge estimators, one a file, behind one interface."""
