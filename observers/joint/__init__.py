"""The recommended observer, which also learns the capacity and the current sensor's offset."""
