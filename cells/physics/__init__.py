"""The parameter set of the electrochemical models."""
