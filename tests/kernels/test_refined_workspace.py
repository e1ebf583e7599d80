"""The layout of the refined model's scratch record."""

import numpy as np

from kernels.common.lanes import WIDTH
from kernels.refined.tables import MAX_TYPES
from kernels.refined.workspace import WORKSPACE


def test_no_field_is_hidden_by_an_attribute_of_numpy_records():
    """Without Numba, a field named `size` or `mean` would read as NumPy's own."""
    fields = {name for part in WORKSPACE.names for name in (part, *WORKSPACE[part].names)}
    assert not fields & set(dir(np.record))


def test_the_vectors_of_the_inner_loop_start_a_cache_line():
    assert [WORKSPACE.fields[part][1] % 64 for part in ("rated", "pipeline", "marginal", "lists")] == [0] * 4


def test_the_tables_of_types_hold_whole_vectors():
    assert MAX_TYPES % WIDTH == 0
