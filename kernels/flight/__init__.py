"""The time and Δv of a servicer's legs, one at a time or for a whole fleet."""
