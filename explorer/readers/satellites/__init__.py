"""Catalogues and element sets."""
