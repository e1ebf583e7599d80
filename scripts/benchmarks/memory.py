"""The peak memory of this process."""

import math
import re
from pathlib import Path


def peak_memory() -> float:
    """Return Linux's high-water mark in GiB, or NaN. `getrusage` would count the parent's too."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return int(found[1]) / 2**20 if found else math.nan
