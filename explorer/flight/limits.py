"""Refuse designs that the rules of flight cannot answer for."""

import numpy as np

from explorer.errors import InputError
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import TRIP_PARAMETERS
from explorer.vocabulary.space import Space

MAX_ACCELERATION = 1e-3  # m/s²; beyond it, short electric legs miss their targets


def check_flight(problem: Problem) -> None:
    """Check a problem's servicers, depots and tours against its fleet."""
    fleet, space = problem.fleet, problem.space
    has_tours, is_tilted = (
        _exceeds(space, *rule) for rule in (("spares_per_trip", 1), ("depot_inclination", 0))
    )
    if len(fleet.outbound):
        _check_given_trips(problem, has_tours)
    if "thrust" in space.parameters:
        _check_thrust(space)
    if is_tilted and not len(fleet.inclinations):
        raise InputError(
            "depot_inclination above 0 needs a fleet with planes. Give the fleet inclinations and nodes, "
            "or read its file with planes=True."
        )
    if (is_tilted or has_tours) and fleet.inclinations.any() and not len(fleet.nodes):
        what = "depot_inclination above 0" if is_tilted else "spares_per_trip above 1"
        raise InputError(
            f"{what} needs the fleet's nodes as well as its inclinations, because the angle between two "
            "inclined planes depends on both. Give nodes, or read element sets, which have them."
        )


def _exceeds(space: Space, name: str, usual: float) -> bool:
    return name in space.parameters and bool(np.max(space.parameters[name].values[...]) > usual)


def _check_given_trips(problem: Problem, has_tours: bool) -> None:
    if has_tours:
        raise InputError(
            "spares_per_trip above 1 needs the legs between satellites, which a fleet given as outbound and "
            "inbound times does not have. Give the fleet's longitudes."
        )
    for name in problem.inputs:
        if name in TRIP_PARAMETERS and name != "servicer_mass":  # which still weighs on the propellant
            raise InputError(f"{name} has no effect on a fleet whose outbound and inbound times are given.")


def _check_thrust(space: Space) -> None:
    """Compare each thrust with the least mass that goes with it. Their axes are never crossed."""
    thrusts, masses = space.get("thrust"), space.get("servicer_mass")
    dims = space.dims_of(("thrust", "servicer_mass"))
    others = tuple(axis for axis, dim in enumerate(dims) if dim not in thrusts.dims)
    lightest = masses.select({}).expanded(dims).min(others, keepdims=True)
    thrust, mass = np.broadcast_arrays(thrusts.select({}).expanded(dims), lightest)
    thrust, mass = thrust[np.isfinite(thrust)], mass[np.isfinite(thrust)]
    if np.isnan(mass).any():
        raise InputError(
            "thrust needs servicer_mass, since the two set the acceleration. "
            "Give the mass of the servicer with one spare and no propellant, in kg."
        )
    if (thrust / mass > MAX_ACCELERATION * (1 + 1e-12)).any():
        worst = np.argmax(thrust / mass)
        raise InputError(
            f"thrust = {thrust[worst]:g} N on servicer_mass = {mass[worst]:g} kg gives "
            f"{1e3 * thrust[worst] / mass[worst]:.4g} mm/s², and the rule for electric legs holds up to "
            f'{1e3 * MAX_ACCELERATION:g} mm/s². Such a servicer is chemical: give thrust = "none".'
        )
