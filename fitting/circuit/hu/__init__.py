"""The circuit fit of Hu et al. (2012)."""
