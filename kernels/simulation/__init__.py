"""The discrete-event simulator (docs/simulation.md)."""
