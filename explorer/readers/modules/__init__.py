"""Tables of module types."""
