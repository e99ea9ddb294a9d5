"""The files of the built-in cells."""
