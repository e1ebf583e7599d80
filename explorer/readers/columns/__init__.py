"""What the cells of a column mean: numbers, dates, longitudes, named quantities, or a filter's match."""
