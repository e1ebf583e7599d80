"""The structure of a list of parts: its groups and its totals."""
