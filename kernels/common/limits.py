"""Bounds that the models share."""

MAX_CAPACITY = 2**31 - 2
MAX_TARGETS = 2**14
NEGLIGIBLE = 1e-200  # a probability; series stop here, because subnormal terms may never shrink
