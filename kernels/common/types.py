"""Names for what kernels take."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Workspace: TypeAlias = Any  # one record of a model's own scratch memory
