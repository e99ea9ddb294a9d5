"""The observers of the thesis (Auburn University)."""
