"""Observers that identify a circuit by recursive least squares as they go."""
