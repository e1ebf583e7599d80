"""The model of Ho et al. (docs/model.md)."""
