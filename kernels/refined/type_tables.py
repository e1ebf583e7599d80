"""A table of module types as the kernels take it, and the scratch memory for choosing their stocks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.common.types import Floats
from kernels.refined.workspace import MAX_MODULES

MAX_TYPES = 1000
MAX_OPTIONS = 2**20  # capacities that are rated, for all types together
MAX_LISTS = 512  # partial stock lists that the search keeps


class Types(NamedTuple):
    """The first three have a value for each row and type."""

    n_modules: NDArray[np.int64]  # may be 0
    mtbf: Floats  # h
    repair_time: Floats  # h
    cost: Floats  # of one spare of each type
    stock: NDArray[np.int64]  # to rate; empty if it is to be chosen


class TypeResults(NamedTuple):
    """One value for each row, column and type."""

    capacity: NDArray[np.int32]
    fill_rate: Floats
    mean_wait: Floats
    demand_rate: Floats


MIX = np.dtype(
    [
        ("n_types", "i8"),
        ("mean_leg", "f8"),  # outbound, h
        # For each type
        ("count", "i8", MAX_TYPES),
        ("mtbf", "f8", MAX_TYPES),
        ("free_wait", "f8", MAX_TYPES),  # h
        ("free_demand", "f8", MAX_TYPES),  # 1/h
        ("first_backorder", "i8", MAX_TYPES + 1),  # its place in `at_most` and `slowdown`
        ("first_option", "i8", MAX_TYPES + 1),  # the place of its capacity 0 in `fill_rate` and `demand`
        ("cost", "f8", MAX_TYPES),
        ("stock", "i8", MAX_TYPES),
        ("fewest", "i8", MAX_TYPES),  # the bracket of the marginal analysis
        ("most", "i8", MAX_TYPES),
        ("trial", "i8", MAX_TYPES),
        ("missed", "f8", MAX_TYPES),  # 1 − Φ at `stock`
        ("own_wait", "f8", MAX_TYPES),  # `free_wait` and what its own stockouts add, h
        ("threshold", "f8", MAX_TYPES),  # these four serve `find_company`
        ("loading", "f8", MAX_TYPES),
        ("out_of_stock", "f8", MAX_TYPES),
        ("backorders", "f8", MAX_TYPES),
        ("company", "f8", MAX_TYPES),  # ω
        # For each number of backorders, of the whole fleet and then of each type
        ("fleet_harm", "f8", MAX_MODULES + 2),
        ("at_most", "f8", MAX_MODULES + MAX_TYPES),
        ("slowdown", "f8", MAX_MODULES + MAX_TYPES),
        # For each type and capacity
        ("fill_rate", "f8", MAX_OPTIONS),
        ("demand", "f8", MAX_OPTIONS),
        ("gain", "f8", MAX_OPTIONS),
        # Partial stock lists, by rising cost: cost, gain and regret of those kept, merged so far and next
        ("lists", "f8", (3, 3, 2 * MAX_LISTS)),
        ("origins", "i4", (3, 2, 2 * MAX_LISTS)),  # the list that each extends, and its last capacity
        ("history", "i4", (MAX_TYPES, 2, 2 * MAX_LISTS)),
    ],
    align=True,
)
