"""Batch systems: job scripts, and the worker jobs of a sweep."""
