"""The refined model (docs/refined.md)."""
