"""The one way to run tasks, on this machine or on a Dask scheduler."""
