"""From a file's bytes to a raw table, one format a module."""
