"""A cell's life: a protocol over and over on a P2D that ages."""
