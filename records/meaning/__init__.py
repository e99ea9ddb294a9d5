"""What a raw table's columns mean: their quantities, units, clocks and sign."""
