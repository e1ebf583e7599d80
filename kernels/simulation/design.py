"""What the simulator takes, keeps during a run, and returns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.common.types import Floats, Workspace
from kernels.flight.legs import Pole
from kernels.flight.phasing import Orbit


class System(NamedTuple):
    """One design."""

    mtbf: float  # over all types, h
    n_modules: int
    launch_interval: float  # h
    lead_time: float  # h
    capacity: int
    servicers: int
    launch_limit: int  # units
    orders_on_failure: bool  # else a unit is reordered only once a servicer has taken it
    launch_cv: float
    min_order: int  # units
    spares_per_trip: int  # above 1 only with a single type
    deadline: float  # h
    launch_failure: float
    stand_down: float  # h


class Types(NamedTuple):
    """One value for each type of module. A design without a table has one."""

    n_modules: NDArray[np.int64]
    mtbf: Floats  # h
    repair_time: Floats  # h
    capacity: NDArray[np.int64]


class Routes(NamedTuple):
    """The satellites, and the ways to them."""

    cumulative_share: Floats  # the last is 1
    outbound: Floats  # from the depot, h
    inbound: Floats  # with the time at the depot, h
    longitudes: Floats  # degrees east; only tours need these and what follows
    poles: Floats  # the unit normal of each one's plane
    depot_longitude: float
    depot_pole: Pole
    max_delta_v: float  # m/s
    acceleration: float  # m/s²; infinite for a chemical servicer
    orbit: Orbit


class Memory(NamedTuple):
    """Rings, heaps and trees, none of which grows with the horizon."""

    shelves: Workspace  # a SHELF for each type
    failed_at: Floats  # for the modules that await a departure: a ring of N_i + 1 for each type in turn
    orders: Floats  # a ring: when each order in flight is due, and its units
    outstanding: NDArray[np.int16]  # a ring: the type of each unit to come, if there are several types
    home: Floats  # a heap: when each servicer that needs the depot is free there
    away: Floats  # a heap: when each one that keeps a spare is free, with its satellite and spares
    repairs: Floats  # a heap: when each repair ends, with its type
    rates: Floats  # a tree of sums: each type's failures in one overall MTBF
    oldest: Floats  # a tree of minima: each type's first failure that waits while it is in stock


class Tallies(NamedTuple):
    """What the counted failures add up to."""

    by_run: Workspace  # a TOTALS for each run
    by_type: Workspace  # a TYPE_TOTALS for each type, over all runs
    histogram: Floats  # the number and the sum (h) of the waits in each of WAIT_BINS bins


def _record(floats: str, integers: str = "") -> np.dtype[np.void]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype((np.record, fields))  # a record has attributes without Numba too


# Times are in h. `life` is the module-hours until the next failure. `pending` counts the waiting failures
# from before `end`. Another thread may read `run`, `now` and `end`, and set `stop`.
STATE = _record(
    "now start end life review delivery return_to_flight opportunity period speed least greatest limit gain",
    "run stop down pending to_order n_home n_away n_repairs first_order last_order first_unit last_unit",
)
# `stock` is at the depot; `unclaimed` is all spares in orbit less the failures that wait for one.
SHELF = _record("weight", "working stock unclaimed ring_start ring_end first last")
TOTALS = _record("failures waited filled on_time delta_v orders busy")
TYPE_TOTALS = _record("failures waited filled")

# Waits are counted in bins 0.1% wide, cut from the bits of the float, from 2⁻¹⁰ h to 2⁵⁴ h.
BIN_SHIFT, FIRST_BIN = 52 - 10, (1023 - 10) << 10
WAIT_BINS = 64 << 10
