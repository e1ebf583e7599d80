"""The refined model (docs/refined.md). `solver` runs the steps `queue`, `supply` and `tours` in turn."""
