"""The fit of a physics cell, through the reduced model."""
