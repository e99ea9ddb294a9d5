"""Electrodes beyond one plain material: blends, hysteresis, and kinetics or diffusion of their own."""
