"""From a problem to its designs, each as the kernel takes it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from explorer.flight.trips import Trips, batches_of_trips, poles_of, trip_cases
from explorer.models.paper import PAPER
from explorer.models.protocol import Model
from explorer.models.refined.model import REFINED
from explorer.models.refined.true_lives import at_stated_lives
from explorer.models.simulation.schedule import Schedule, schedule
from explorer.vocabulary.modules import Modules
from explorer.vocabulary.problem import Problem, chosen_model
from explorer.vocabulary.quantities import MODULE_TYPE, NOT_CONVERGED, OK, OUTSIDE_MODEL, TRIP_PARAMETERS
from explorer.vocabulary.settings import simulation_settings
from explorer.vocabulary.space import Labelled
from explorer.vocabulary.values import Array
from kernels.flight.phasing import Orbit
from kernels.simulation.design import Routes, System, Types

MOST_FAILURES = 10**10  # for one design: some minutes
_SIZING_MODELS: dict[str, Model] = {"paper": PAPER, "refined": REFINED}
_COLUMNS = (
    *("mtbf", "n_modules", "launch_interval", "lead_time", "repair_time", "servicers"),
    *("launch_limit", "launch_cv", "min_order", "spares_per_trip", "deadline"),
    *("launch_failure", "stand_down"),
)


class Design(NamedTuple):
    """One design, ready to run if its status is ok."""

    place: int  # among the designs, flattened along `Designs.dims`
    system: System
    types: Types
    routes: Routes
    mean_delta_v: float  # of a round trip, m/s
    status: int
    schedule: Schedule


def sizing(problem: Problem) -> tuple[Model, Problem] | None:
    """Return the model that finds the stock to simulate, with its problem; None if the user gives it."""
    name = chosen_model(None, problem.space, problem.fleet, problem.modules)
    return (
        None
        if problem.has_stock
        else (_SIZING_MODELS[name], replace(at_stated_lives(problem), model=name, settings={}))
    )


class Designs:
    """The designs of a problem. They are made as they are asked for, and sized only once."""

    def __init__(self, problem: Problem) -> None:
        space = problem.space
        self.dims = tuple(dict.fromkeys((*space.dims_of(TRIP_PARAMETERS), *space.sizes)))
        self.settings = simulation_settings(**problem.settings)
        self._problem = problem
        self._columns = {name: space.flat(name, self.dims) for name in _COLUMNS}
        self._columns["mtbf"] *= space.flat("mtbf_factor", self.dims)
        sizes = {dim: space.sizes[dim] for dim in self.dims}
        self._stocks = _stocks(problem).by_design(sizes).reshape(space.n_designs, -1)

    def __iter__(self) -> Iterator[Design]:
        space = self._problem.space
        per_case = space.n_designs // math.prod(space.sizes[dim] for dim in space.dims_of(TRIP_PARAMETERS))
        for case, (routes, shares, delta_v) in enumerate(_cases(self._problem)):
            for place in range(case * per_case, (case + 1) * per_case):
                yield self._design(place, routes, shares, delta_v)

    def _design(self, place: int, routes: Routes, shares: Array, delta_v: float) -> Design:
        values = {name: float(column[place]) for name, column in self._columns.items()}
        types = _types(self._problem.modules, values, self._stocks[place].astype(np.int64))
        system = _system(values, types, self.settings["ordering"])
        if not _can_work(system, types):
            return Design(place, system, types, routes, delta_v, OUTSIDE_MODEL, Schedule())
        plan = schedule(system, types, routes, shares, self.settings)
        if not plan.failures <= MOST_FAILURES:
            return Design(place, system, types, routes, delta_v, NOT_CONVERGED, Schedule())
        return Design(place, system, types, routes, delta_v, OK, plan)


def _stocks(problem: Problem) -> Labelled:
    """Return each design's capacity, by type if there are types; −1 where it could not be sized."""
    if sizer := sizing(problem):
        model, posed = sizer
        return model.solve(posed)["type_capacity" if problem.modules else "capacity"]
    if problem.modules:
        return Labelled((MODULE_TYPE,), problem.modules.capacity)
    return problem.space.parameters["capacity"]


def _cases(problem: Problem) -> Iterator[tuple[Routes, Array, float]]:
    """Yield the routes, each satellite's share and the mean Δv, for each case of trips."""
    fleet, cases = problem.fleet, zip(*trip_cases(problem), strict=True)
    places, orbit = (fleet.longitudes.copy(), poles_of(fleet)), Orbit(fleet.orbit_radius, fleet.min_altitude)
    for trips in batches_of_trips(problem):
        cumulative = _cumulative(trips)
        for outbound, inbound, delta_v in zip(
            trips.outbound, trips.inbound, trips.mean(trips.delta_v), strict=True
        ):
            depot, pole, limit, acceleration = next(cases)
            routes = Routes(
                cumulative, outbound, inbound, *places, depot, tuple(pole), limit, acceleration, orbit
            )
            yield routes, trips.shares, delta_v


def _cumulative(trips: Trips) -> Array:
    sums = np.cumsum(trips.shares)
    return np.asarray(sums / sums[-1])


def _types(modules: Modules | None, values: Mapping[str, float], stock: Array) -> Types:
    mtbf, n_modules, repair_time = values["mtbf"], int(values["n_modules"]), values["repair_time"]
    if modules:
        return Types(*modules.scaled(mtbf, n_modules), modules.repair_times(repair_time), stock)
    return Types(np.array([n_modules]), np.array([mtbf]), np.array([repair_time]), stock)


def _system(values: Mapping[str, float], types: Types, ordering: str) -> System:
    return System(
        mtbf=values["mtbf"],
        n_modules=int(values["n_modules"]),
        launch_interval=values["launch_interval"],
        lead_time=values["lead_time"],
        capacity=int(types.capacity.sum()),
        servicers=int(values["servicers"]),
        launch_limit=int(min(values["launch_limit"], 2**40)),
        orders_on_failure=ordering == "backorders",
        launch_cv=values["launch_cv"],
        min_order=int(values["min_order"]),
        spares_per_trip=int(values["spares_per_trip"]),
        deadline=values["deadline"],
        launch_failure=values["launch_failure"],
        stand_down=values["stand_down"] if values["launch_failure"] else 0.0,
    )


def _can_work(system: System, types: Types) -> bool:
    """Tell whether the design has a stock, and whether each failure is sure to be repaired some day."""
    orderable = (types.capacity + system.orders_on_failure * types.n_modules)[types.n_modules > 0]
    return bool(types.capacity.min() >= 0 and orderable.min() > 0 and orderable.sum() >= system.min_order)
