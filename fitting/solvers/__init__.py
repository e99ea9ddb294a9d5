"""Optimisers and derivatives, which know nothing of cells."""
