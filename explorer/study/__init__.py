"""Study files: what to compute, what to keep of it, and where to run."""
