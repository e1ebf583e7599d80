"""Plots, and the one-file report."""
