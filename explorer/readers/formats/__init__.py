"""File formats. Each gives rows of text, and `detection` chooses among them."""
