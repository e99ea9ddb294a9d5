"""Repairs of a log's rows, each with its note."""
