"""The command line: arguments in, one library call, tables and files out."""
