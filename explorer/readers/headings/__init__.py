"""Headings that name a quantity, in which every word is accounted for."""
