"""How the P2D ages a cell, after O'Kane et al., Phys. Chem. Chem. Phys. 24 (2022) 7909."""
