"""The ways to fit a circuit, by name. This file imports nothing heavy, since `--help` lists them."""

METHODS = {
    "tables": "tables in SOC and temperature, by regularised least squares",
    "pulses": "the thesis's Randles circuit, from the rests after pulses",
    "hu": "the formulas of Hu et al., by particle swarms and then SQP",
}
