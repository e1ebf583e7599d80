"""One design for all values of the axes that the user does not control."""
