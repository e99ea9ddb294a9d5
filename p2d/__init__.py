"""The finite-difference pseudo-2D (Doyle-Fuller-Newman) model."""
