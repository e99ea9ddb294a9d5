"""`iongauge cells`: the built-in cells."""

from iongauge.cli import console


def cells() -> None:
    """List the built-in cells."""
    from iongauge.cells.load import BUILT_IN, load_cell

    rows = []
    for name, description in BUILT_IN.items():
        cell = load_cell(name)
        window = f"{cell.min_voltage:g} to {cell.max_voltage:g} V"
        rows.append((name, f"{cell.nominal_capacity_ah:g} A", window, description))
    console.table(rows, header=("Name", "1C", "Cut-offs", "Cell"))
    console.say("--cell takes one of these names, a BPX file or a circuit-cell file.")
