"""`iongauge sweep`: one load on many variations of a cell."""
