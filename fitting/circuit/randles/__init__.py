"""The thesis's circuit fit, from the rests that follow pulses."""
