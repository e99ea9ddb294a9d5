"""`iongauge study`: the thesis's 36 tests on a simulated cell."""
