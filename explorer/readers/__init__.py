"""Readers of the files that users bring. Only studies and commands need them."""
