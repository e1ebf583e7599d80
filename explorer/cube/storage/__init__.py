"""A cube's files."""
