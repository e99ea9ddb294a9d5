"""The compiled loop over time, and the Python that feeds it."""
