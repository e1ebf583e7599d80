"""From a cube to a decision."""
