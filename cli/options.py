"""The options that several commands share."""

from typing import Annotated

import typer

# File names stay text, here and in every command: the library says best what is wrong with one.
CellName = Annotated[
    str,
    typer.Option(
        "--cell",
        metavar="CELL",
        help="A built-in cell (see `iongauge cells`), pybamm:NAME, or a BPX or circuit-cell file.",
    ),
]
OutTable = Annotated[
    str,
    typer.Option(
        "--out", metavar="FILE", help="The table to write: .csv or .bdf, also with .gz, or .parquet."
    ),
]
OutFolder = Annotated[
    str, typer.Option("--out", metavar="DIR", help="The folder for report.html and results.csv.")
]
Plot = Annotated[
    str | None, typer.Option("--plot", metavar="FILE", help="Draw the result too: .png, .svg or .pdf.")
]
Ambient = Annotated[
    float | None,
    typer.Option("--ambient", metavar="DEGC", help="The ambient temperature. Default: the log's, or 25."),
]
Cycles = Annotated[
    int | None, typer.Option("--cycles", metavar="N", help="Age the cell over this many rounds of the steps.")
]
UntilCapacity = Annotated[
    float | None,
    typer.Option(
        "--until-capacity", metavar="X", help="Age it until this share of its capacity is left, as 0.8."
    ),
]
ObservedModel = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="NAME",
        help="What observers run on: rom, porous-rom, p2d or ecm. Default: ecm for a circuit cell, "
        "p2d for a blend, else rom.",
    ),
]
