"""Cells from PyBaMM's parameter sets. PyBaMM is imported only when one is asked for."""
