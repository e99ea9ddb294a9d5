"""Battery Parameter eXchange (BPX) files."""
