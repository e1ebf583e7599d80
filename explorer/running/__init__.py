"""Run models: in memory, or block by block into a cube, here or on a cluster."""
