"""Cubes, in memory and on disk."""
