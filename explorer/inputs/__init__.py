"""Parameters, their units and limits, and the files that users bring."""
