"""A cube, or part of one, as a table or a netCDF file."""
