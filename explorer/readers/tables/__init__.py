"""A table of text cells under a header, whatever file it came from."""
