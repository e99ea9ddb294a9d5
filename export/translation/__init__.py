"""Translates kernels into C99. docs/architecture.md says which Python it takes."""
