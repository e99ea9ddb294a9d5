"""The equivalent-circuit model."""
