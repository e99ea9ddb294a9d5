"""From sentences to loads and their limits."""
