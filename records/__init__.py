"""Measured logs, their readers, and the tables that we write."""
