"""What the thesis (Auburn University) measured on its real 15.7 Ah cells, to stand beside our figures."""

CELL = "pouch-15ah"

# Table 10: seconds from full to 2.5 V, by C-rate and ambient temperature in °C.
DISCHARGE_TIMES = {
    1: {0: 3157.4, 25: 3569.0, 40: 3617.4},
    2: {0: 1532.1, 25: 1762.3, 40: 1801.2},
    5: {0: 498.5, 25: 683.9, 40: 713.5},
}
FITTED_RATES = (1, 5)  # the rows that the built-in cell was calibrated on

# Table 4, by °C: the ohmic resistance, then each pair's resistance and capacitance, in Ω and F.
RANDLES = {
    0: (0.010613, (0.001772, 32860.11), (0.000214, 4318320)),
    25: (0.005752, (0.001149, 22777.05), (0.000154, 2237890)),
    40: (0.002181, (0.000653, 71809.62), (0.000173, 8202080)),
}
MINIMUM_REST_MINUTES = 18  # section 6.1: at 25 °C, after 5 minutes of charge at 1C

# Appendices 4 to 7, in SOC points: the RMS error of a discharge and of HPPC, the final error of the cycles.
# Rows run through 0, 25 and 40 °C at 1C, then at 2C, then at 5C. 0.00 stands for its "< 0.01".
APPENDIX = {"discharge": 4, "cycle": 5, "hppc": 6, "partial": 7}
SCORED_BY_FINAL = ("cycle", "partial")
_COLUMNS = ("coulomb", "ecm-ocv", "open-loop", "empirical", "feedback-thesis")
_ROWS = [(rate, ambient_c) for rate in (1, 2, 5) for ambient_c in (0, 25, 40)]
_ERRORS = {
    "discharge": (
        (2.22, 4.63, 3.19, 0.00, 3.09),
        (0.85, 4.02, 1.11, 0.00, 1.74),
        (3.82, 1.37, 3.59, 0.00, 1.72),
        (1.87, 4.79, 3.35, 0.00, 2.89),
        (0.98, 9.29, 1.21, 0.00, 1.63),
        (3.98, 3.85, 3.73, 0.00, 2.96),
        (2.26, 37.97, 1.95, 0.00, 1.84),
        (1.04, 24.24, 1.24, 0.00, 1.20),
        (5.15, 6.95, 4.86, 0.00, 3.58),
    ),
    "cycle": (
        (-1.86, 0.08, -0.34, 0.02, -1.51),
        (-0.14, 0.54, 0.01, 0.02, -0.24),
        (-0.10, 0.87, 0.04, -0.01, -0.13),
        (-2.97, 0.25, 0.23, -0.02, -1.40),
        (-0.03, 0.53, 0.05, 0.01, -0.26),
        (-0.16, 0.77, 0.04, -0.01, -0.09),
        (-4.15, 0.57, 0.82, 0.02, -1.28),
        (-2.31, 0.66, 0.11, -0.01, -0.24),
        (-1.33, 0.93, -0.24, -0.03, -0.10),
    ),
    "hppc": (
        (2.03, 6.36, 2.83, 2.96, 1.84),
        (1.01, 4.42, 1.03, 1.00, 0.52),
        (1.11, 1.74, 1.11, 1.08, 0.52),
        (5.20, 14.10, 6.52, 6.84, 2.61),
        (3.16, 10.28, 3.03, 2.88, 2.23),
        (4.62, 3.10, 4.42, 4.27, 1.37),
        (7.93, 31.79, 11.41, 12.35, 4.95),
        (7.57, 22.41, 7.12, 6.39, 3.47),
        (8.76, 9.25, 8.02, 7.19, 3.42),
    ),
    "partial": (
        (-2.01, 0.28, -2.36, 1.91, -1.65),
        (-1.32, -6.71, -1.53, -2.79, -0.85),
        (-1.32, 3.49, -1.45, -2.59, 0.79),
        (-0.10, -2.05, -0.35, 4.38, 0.33),
        (-0.25, -13.71, -0.58, -3.10, -0.70),
        (-0.24, 5.91, -0.80, -3.21, 1.48),
        (-6.11, -5.07, -1.07, -7.55, -3.15),
        (0.45, -14.36, -0.09, -4.42, -0.89),
        (0.27, 5.76, -0.40, -4.77, 1.79),
    ),
}


def published_errors(test: str, rate: int, ambient_c: int) -> dict[str, float]:
    """One row of an appendix, under our names for its methods."""
    return dict(zip(_COLUMNS, _ERRORS[test][_ROWS.index((rate, ambient_c))], strict=True))
