"""Checks of a model's results by simulation."""

from explorer.analysis.checks.as_built import build_keys, check_rebuildable
from explorer.analysis.checks.estimates import Estimates, Measurements
from explorer.analysis.checks.model_error import verify
