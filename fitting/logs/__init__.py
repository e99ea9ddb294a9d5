"""Records made ready for a fit."""
