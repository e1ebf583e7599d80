"""Every parameter and result. Validation, flags, attributes and axis labels all read this table."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

NOT_COMPUTED, OK, OUTSIDE_MODEL, NOT_CONVERGED = range(4)
STATUS_MEANINGS = ("not_computed", "ok", "outside_model", "not_converged")


@dataclass(frozen=True)
class Quantity:
    """Something with a name and a unit."""

    name: str
    unit: str
    long_name: str

    @property
    def attrs(self) -> dict[str, Any]:
        return {"units": self.unit, "long_name": self.long_name}


@dataclass(frozen=True)
class Parameter(Quantity):
    """A number that the user gives."""

    low: float
    high: float
    _: KW_ONLY
    whole: bool = False
    open_ends: bool = False  # `low` and `high` themselves are refused
    unlimited: bool = False  # "none" lifts the limit, and is stored as infinity
    default: float | None = None

    @property
    def allowed(self) -> str:
        """Say which values are accepted."""
        if self.open_ends:
            return f"a number above {self.low:g} and below {self.high:g}"
        unit = "" if self.unit == "1" else f" {self.unit}"
        low, high = (f"{end:,.0f}" if self.whole else f"{end:g}" for end in (self.low, self.high))
        kind = "a whole number" if self.whole else "a number"
        return f"{kind} from {low} to {high}{unit}" + (", or 'none'" if self.unlimited else "")


@dataclass(frozen=True)
class Result(Quantity):
    """A number that a model computes."""

    _: KW_ONLY
    dtype: str = "float64"
    missing: float = math.nan  # the value of a cell that has none
    depends_on: tuple[str, ...] | None = None  # None stands for every parameter

    @property
    def attrs(self) -> dict[str, Any]:
        if self.name != "status":
            return super().attrs
        return super().attrs | {"flag_values": [0, 1, 2, 3], "flag_meanings": " ".join(STATUS_MEANINGS)}


PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter("mtbf", "h", "MTBF of one module", 0.01, 1e12),
        Parameter("n_modules", "1", "Number of modules", 1, 1e6, whole=True),
        Parameter("launch_rate", "1/h", "Launch rate", 1e-8, 100),
        Parameter("launch_interval", "h", "Mean launch interval", 0.01, 1e8),
        Parameter("lead_time", "h", "Launch lead time", 0, 1e7),
        Parameter("fill_rate_req", "1", "Required fill rate", 0, 1, open_ends=True),
        Parameter("capacity", "1", "Depot capacity", 0, 1e9, whole=True),
        Parameter("repair_time", "h", "Repair time", 0, 1e6, default=4),
        Parameter("max_delta_v", "m/s", "Δv limit for one leg", 0.1, 1e6, unlimited=True),
        Parameter("depot_longitude", "degrees_east", "Depot longitude", -360, 360),
        Parameter("servicers", "1", "Number of servicers", 1, 1e4, whole=True),
        Parameter("launch_limit", "1", "Most units on a launch", 1, 1e9, whole=True, unlimited=True),
    )
}
# Exactly one name of each group must be given.
REQUIRED = (
    ("mtbf",),
    ("n_modules",),
    ("launch_rate", "launch_interval"),
    ("lead_time",),
    ("fill_rate_req", "capacity"),
)
RECIPROCALS = {"launch_rate": "launch_interval", "launch_interval": "launch_rate"}
TRIP_PARAMETERS = ("depot_longitude", "max_delta_v")
QUEUE_PARAMETERS = (*TRIP_PARAMETERS, "repair_time", "mtbf", "n_modules")

RESULTS = {
    result.name: result
    for result in (
        Result("capacity", "1", "Depot capacity", dtype="int32", missing=-1),
        Result("mean_wait", "h", "Mean wait for a repair"),
        Result("mean_wait_se", "h", "Standard error of the mean wait"),
        Result("mean_wait_no_stockout", "h", "Mean wait with an endless depot", depends_on=QUEUE_PARAMETERS),
        Result("wait_p50", "h", "Median wait"),
        Result("wait_p95", "h", "95th percentile of the wait"),
        Result("wait_p99", "h", "99th percentile of the wait"),
        Result("fill_rate", "1", "Fill rate"),
        Result("fill_rate_se", "1", "Standard error of the fill rate"),
        Result("demand_rate", "1/h", "Demand for spares"),
        Result("utilization", "1", "Servicer utilization"),
        Result("availability", "1", "Module availability"),
        Result("mean_delta_v", "m/s", "Mean Δv for a repair", depends_on=TRIP_PARAMETERS),
        Result("status", "1", "Status", dtype="uint8", missing=NOT_COMPUTED),
    )
}
