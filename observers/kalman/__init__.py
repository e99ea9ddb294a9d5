"""Kalman filters of the SOC and a model's lags."""
