"""What the semi-analytical models return for a table of designs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.common.options import inlined
from kernels.common.types import Floats

OK, OUTSIDE_MODEL, NOT_CONVERGED = 1, 2, 3  # a cube's status codes


class Results(NamedTuple):
    """One value for each row and column, except `mean_wait_no_stockout`: one for each row."""

    capacity: NDArray[np.int32]
    mean_wait: Floats
    mean_wait_no_stockout: Floats
    fill_rate: Floats
    demand_rate: Floats
    utilization: Floats
    availability: Floats
    status: NDArray[np.uint8]


class Answer(NamedTuple):
    """For one design. Unless the status is OK, the capacity is −1 and the rest NaN."""

    status: int
    capacity: int
    wait: float  # E[W], h
    demand_rate: float  # λ, 1/h
    fill_rate: float


@inlined
def no_answer(status: int) -> Answer:
    return Answer(status, -1, math.nan, math.nan, math.nan)


@inlined
def store(out: Results, row: int, column: int, answer: Answer, mtbf: float, mean_trip: float) -> None:
    """Write an answer, with utilization = λ E[T] and availability = MTBF/(MTBF + E[W]); times in h."""
    out.capacity[row, column] = answer.capacity
    out.mean_wait[row, column] = answer.wait
    out.fill_rate[row, column] = answer.fill_rate
    out.demand_rate[row, column] = answer.demand_rate
    utilization = answer.demand_rate * mean_trip
    out.utilization[row, column] = 1.0 if utilization > 1 else utilization  # by rounding
    out.availability[row, column] = mtbf / (mtbf + answer.wait)
    out.status[row, column] = answer.status
