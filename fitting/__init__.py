"""Cell parameters from records."""
