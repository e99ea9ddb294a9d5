"""Parameter sets and their files."""
