"""Launch logs."""
