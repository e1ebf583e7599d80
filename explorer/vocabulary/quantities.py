"""Every parameter and result. Validation, flags, attributes and axis labels all read this table."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from explorer.vocabulary.units import MONEY

NOT_COMPUTED, OK, OUTSIDE_MODEL, NOT_CONVERGED = range(4)
STATUS_MEANINGS = ("not_computed", "ok", "outside_model", "not_converged")
MODULES = "modules"  # the one input that is a table, not a parameter
MODULE_TYPE = "module_type"  # the dimension of its rows; part of a design, and no axis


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
    optional: bool = False  # NaN in an array marks a design that does without it
    default: float | None = None  # filled in if left out, so that every cube has it
    absent: float = math.nan  # what it stands for if left out; the cube then does not have it

    @property
    def allowed(self) -> str:
        """Say which values are accepted."""
        if self.open_ends:
            return f"a number above {self.low:g} and below {self.high:g}"
        unit = "" if self.unit in ("1", MONEY) else f" {self.unit}"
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
    on_all_with: str | None = None  # given this parameter, it depends on every one after all
    only_with: tuple[str, ...] = ()  # it exists only if one of these inputs is given
    by_type: bool = False  # it lies along MODULE_TYPE too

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
        Parameter("max_delta_v", "m/s", "Δv limit for one leg", 0.1, 1e6, unlimited=True, absent=math.inf),
        Parameter("depot_longitude", "degrees_east", "Depot longitude", -360, 360),
        Parameter("servicers", "1", "Number of servicers", 1, 1e4, whole=True, absent=1),
        Parameter(
            "launch_limit", "1", "Most units on a launch", 1, 1e9, whole=True, unlimited=True, absent=math.inf
        ),
        Parameter("launch_cv", "1", "Coefficient of variation of launch intervals", 0, 10, absent=1),
        Parameter("min_order", "1", "Fewest units worth a launch", 1, 1e9, whole=True, absent=1),
        Parameter("spares_per_trip", "1", "Most spares on a trip", 1, 1e4, whole=True, absent=1),
        Parameter("deadline", "h", "Deadline for a repair", 0, 1e12, unlimited=True, absent=math.inf),
        Parameter("thrust", "N", "Electric thrust", 1e-6, 1e6, unlimited=True, absent=math.inf),
        Parameter("servicer_mass", "kg", "Servicer mass", 0.001, 1e9, optional=True),
        Parameter("depot_inclination", "degrees", "Depot inclination", 0, 180, absent=0),
        Parameter("depot_node", "degrees", "Depot ascending node", -360, 360, absent=0),
        Parameter("launch_failure", "1", "Chance that a launch is lost", 0, 0.5, absent=0),
        Parameter("stand_down", "h", "Stand-down after a lost launch", 0, 1e7, absent=0),
        Parameter("mtbf_factor", "1", "MTBF factor", 1e-3, 1e3, absent=1),
    )
}
# Exactly one name of each group must be given, unless a table of modules settles it.
REQUIRED = (
    ("mtbf",),
    ("n_modules",),
    ("launch_rate", "launch_interval"),
    ("lead_time",),
    ("fill_rate_req", "capacity"),
)
RECIPROCALS = {"launch_rate": "launch_interval", "launch_interval": "launch_rate"}
FLIGHT_PARAMETERS = ("thrust", "servicer_mass", "depot_inclination", "depot_node")
TRIP_PARAMETERS = ("depot_longitude", "max_delta_v", *FLIGHT_PARAMETERS)
QUEUE_PARAMETERS = (
    *TRIP_PARAMETERS,
    "repair_time",
    "mtbf",
    "mtbf_factor",
    "n_modules",
    "servicers",
    "spares_per_trip",
)
LAUNCH_POLICY = ("launch_limit", "launch_cv", "min_order", "launch_failure", "stand_down")
# The paper's model refuses these.
WIDER_INPUTS = ("servicers", *LAUNCH_POLICY, "spares_per_trip", "deadline", "mtbf_factor", MODULES)
BEYOND_THE_PAPER = (*WIDER_INPUTS, *FLIGHT_PARAMETERS)  # any of these makes the refined model the default

_BY_TYPE: dict[str, Any] = {"only_with": (MODULES,), "by_type": True}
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
        Result("utilization_se", "1", "Standard error of the utilization", only_with=BEYOND_THE_PAPER),
        Result("availability", "1", "Module availability"),
        Result(
            "mean_delta_v",
            "m/s",
            "Mean Δv for a repair",
            depends_on=TRIP_PARAMETERS,
            on_all_with="spares_per_trip",
        ),
        Result("mean_delta_v_se", "m/s", "Standard error of the mean Δv", only_with=("spares_per_trip",)),
        Result("order_rate", "1/h", "Launches used", only_with=LAUNCH_POLICY),
        Result("order_rate_se", "1/h", "Standard error of the launches used", only_with=LAUNCH_POLICY),
        Result("on_time", "1", "Share of repairs on time", only_with=("deadline",)),
        Result("on_time_se", "1", "Standard error of the share on time", only_with=("deadline",)),
        Result("type_capacity", "1", "Depot capacity by type", dtype="int32", missing=-1, **_BY_TYPE),
        Result("type_fill_rate", "1", "Fill rate by type", **_BY_TYPE),
        Result("type_mean_wait", "h", "Mean wait by type", **_BY_TYPE),
        Result("type_demand_rate", "1/h", "Demand for spares by type", **_BY_TYPE),
        Result("status", "1", "Status", dtype="uint8", missing=NOT_COMPUTED),
    )
}
