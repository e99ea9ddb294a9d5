"""Fits of an equivalent circuit."""
