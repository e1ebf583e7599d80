"""Numba kernels: floats and arrays in, floats and arrays out. Internal to oos-explorer."""
