"""The simulator as a model."""
