"""`validate`: observers scored on recorded logs."""
