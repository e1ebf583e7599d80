"""Random designs of the wider system, in the box of docs/accuracy.md."""

import itertools
from typing import Any

import numpy as np

import explorer

FAMILIES = {
    "servicers": ("servicers",),
    "schedule": ("schedule",),
    "policy": ("schedule?", "policy"),
    "together": ("servicers", "schedule", "policy"),
    "tours": ("servicers?", "tours"),
    "mixed": ("servicers?", "schedule?", "policy?", "tours?"),
    "types": ("servicers?", "schedule?", "policy?", "types"),
    "electric": ("servicers?", "electric"),
    "planes": ("servicers?", "electric?", "planes"),
    "tours-with-planes": ("servicers?", "electric?", "planes", "tours"),
    "losses": ("losses",),
    "everything": ("servicers?", "schedule?", "policy?", "electric?", "planes", "losses", "tours?", "types?"),
    "anything": ("servicers?", "schedule?", "policy?", "electric?", "losses?", "tours?", "types?"),
    "anything-with-planes": (
        "servicers?",
        "schedule?",
        "policy?",
        "electric?",
        "planes",
        "losses?",
        "tours?",
        "types?",
    ),
}  # "?" marks what every other design has
DELTA_V_LIMITS = (np.inf, 500.0, 200.0, 50.0)
_REPAIR_TIME = 4.0  # h


def inclined_fleet(count: int, seed: int = 0) -> explorer.Fleet:
    """Return a made-up fleet. A third have stopped holding their planes, and have drifted by up to 15°."""
    random = np.random.default_rng(seed)
    drifted = random.random(count) < 1 / 3
    inclinations = np.where(drifted, random.uniform(0.1, 15, count), random.uniform(0, 0.08, count))
    nodes = np.where(
        drifted, 90 - 6 * inclinations + random.normal(0, 8, count), random.uniform(0, 360, count)
    )
    return explorer.Fleet(random.uniform(-180, 180, count), inclinations=inclinations, nodes=nodes)


class WideBox:
    """Draws designs for a fleet."""

    def __init__(self, fleet: explorer.Fleet, seed: int) -> None:
        self._fleet, self._random = fleet, np.random.default_rng(seed)

    def draw(self, family: str) -> dict[str, Any]:
        """Return a design's parameters, with its deadline as a multiple of the wait without stockouts."""
        features = [name.rstrip("?") for name in FAMILIES[family] if "?" not in name or self._half()]
        if "tours" in features and "types" in features:
            features.remove("types")
        flight = self._flight(features)
        design, demand = self._queue(features, self._round_trips(flight))
        design |= flight
        design |= {
            "launch_interval": self._log_uniform(240, 4380),
            "lead_time": self._log_uniform(240, 8760),
            "fill_rate_req": 1 - self._log_uniform(0.001, 0.2),
            "deadline": self._log_uniform(1.2, 10),
            "launch_cv": 1.0,
            "min_order": 1,
            "launch_limit": np.inf,
        }
        if "schedule" in features:
            design["launch_cv"] = 0.0 if self._random.random() < 0.3 else self._random.uniform(0, 1.5)
        if "policy" in features:
            design |= self._policy(demand * design["launch_interval"])
        if "losses" in features:
            design["launch_failure"] = self._log_uniform(0.005, 0.1)
            design["stand_down"] = self._log_uniform(720, 8766) * (self._random.random() < 0.8)
        return design | ({"modules": self._types(design)} if "types" in features else {})

    def _half(self) -> bool:
        return bool(self._random.random() < 0.5)

    def _log_uniform(self, low: float, high: float) -> float:
        return float(np.exp(self._random.uniform(np.log(low), np.log(high))))

    def _flight(self, features: list[str]) -> dict[str, Any]:
        flight: dict[str, Any] = {}
        if "electric" in features:
            flight |= {"thrust": self._log_uniform(0.2, 2.5), "servicer_mass": 3000}
        if "planes" in features:
            flight["depot_longitude"], flight["depot_node"] = self._random.uniform(-180, 180, 2)
            flight["depot_inclination"] = self._random.uniform(0, 3) * self._half()
        return flight

    def _round_trips(self, flight: dict[str, Any]) -> list[float]:
        """Return the mean round trip (h) under each of DELTA_V_LIMITS."""
        idle: dict[str, Any] = {
            "mtbf": 1e6,
            "n_modules": 1,
            "launch_interval": 1,
            "lead_time": 0,
            "capacity": 9,
        }
        limits = list(DELTA_V_LIMITS)
        cube = explorer.evaluate(**idle, **flight, repair_time=0, max_delta_v=limits, fleet=self._fleet)
        return list((cube["utilization"] / cube["demand_rate"]).values)

    def _queue(self, features: list[str], round_trips: list[float]) -> tuple[dict[str, Any], float]:
        """Return the queue's parameters and a rough demand (1/h). Half the loads are drawn uniformly."""
        servicers = round(self._log_uniform(1.6, 8.4)) if "servicers" in features else 1
        spares = round(self._log_uniform(1.6, 12.4)) if "tours" in features else 1
        load = self._log_uniform(0.02, 1.3) if self._half() else self._random.uniform(0.02, 1.3)
        for attempt in itertools.count(1):
            load *= 2 if attempt % 100 == 0 else 1  # a slow servicer has no light load in the box
            case, n_modules = self._random.integers(len(DELTA_V_LIMITS)), round(self._log_uniform(10, 500))
            trip = round_trips[case] * (spares + 1) / (2 * spares) + _REPAIR_TIME
            if 2e3 <= (mtbf := n_modules * trip / (servicers * load)) <= 2e5:
                break
        queue = {"mtbf": mtbf, "n_modules": n_modules, "max_delta_v": DELTA_V_LIMITS[case]}
        demand = min(n_modules / (mtbf + trip / 2), servicers / trip)
        return queue | {"servicers": servicers, "spares_per_trip": spares}, demand

    def _policy(self, per_interval: float) -> dict[str, Any]:
        """Return a minimum order, a limit, both, or both equal."""
        least = max(2, round(self._random.uniform(0, 3) * per_interval))
        limit = int(np.ceil(per_interval / self._random.uniform(0.3, 0.85)))
        kind = self._random.choice(4, p=[0.35, 0.35, 0.1, 0.2])
        pairs = ((least, np.inf), (1, limit), (min(least, limit), limit), (max(least, limit),) * 2)
        return dict(zip(("min_order", "launch_limit"), pairs[kind], strict=True))

    def _types(self, design: dict[str, Any]) -> list[dict[str, Any]]:
        """Return a table, which the design's `mtbf` then scales."""
        count = self._random.integers(2, 9)
        counts = 1 + self._random.multinomial(
            design["n_modules"] - count, self._random.dirichlet(np.ones(count))
        )
        return [
            {
                "name": f"type {index + 1}",
                "count": int(modules),
                "mtbf": self._log_uniform(1e4, 1e5),
                "repair_time": self._log_uniform(2, 12),
                "price": self._log_uniform(1, 10),
            }
            for index, modules in enumerate(counts)
        ]
