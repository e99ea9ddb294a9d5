"""The parameter set of an equivalent circuit, and its file."""
