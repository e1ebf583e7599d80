"""A study, block by block, into a cube."""
