"""A second P2D that shares no numerics with the first, to check it."""
