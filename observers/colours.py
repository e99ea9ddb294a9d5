"""One colour for each observer, in every plot and table.

The seven that `study` draws together are Okabe and Ito's, which stay apart for colour-blind readers.
"""

COLOURS = {
    "coulomb": "#e69f00",
    "open-loop": "#56b4e9",
    "empirical": "#cc79a7",
    "feedback": "#0072b2",
    "feedback-thesis": "#000000",
    "ecm-ocv": "#d55e00",
    "ekf": "#882255",
    "ukf": "#7b52d1",
    "robust-ekf": "#7a4a12",
    "rls": "#999933",
    "ud-rls": "#777777",
    "joint": "#009e73",
}
TRUTH = "#1b1f24"
TARGET_BAND = "#e9f4ec"
