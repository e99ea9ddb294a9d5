"""Observers as C for a battery controller."""
