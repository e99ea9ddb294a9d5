"""Physical constants, unit factors and the array types."""

import numpy as np
from numpy.typing import NDArray

FARADAY = 96485.33212  # C/mol
GAS_CONSTANT = 8.314462618  # J/(mol K)
ZERO_CELSIUS = 273.15  # K
HOUR = 3600.0  # s

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complexfloating]
