"""The tables and keys of a study file. Values with units are checked where they are used."""

import datetime
import os
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypeVar

import pydantic
from pydantic import BeforeValidator, Field, StrictBool, StrictInt, StringConstraints

from explorer.errors import InputError, unknown

Count = Annotated[StrictInt, Field(ge=1, le=10**6)]
Line = Annotated[str, StringConstraints(min_length=1, pattern=r"^[^\x00-\x1f\x7f]*$")]
Lines = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Walltime = Annotated[
    str,
    StringConstraints(pattern=r"^(\d+-)?\d+(:\d\d){0,2}$"),
    BeforeValidator(lambda value: str(value) if isinstance(value, datetime.time) else value),
]
FilePath = Annotated[
    Line, BeforeValidator(lambda value: os.fspath(value) if isinstance(value, os.PathLike) else value)
]
Schema = TypeVar("Schema", bound="Table")


class Table(pydantic.BaseModel):
    """A table that refuses keys it does not know."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def given(self, *leave_out: str) -> dict[str, Any]:
        """Return the keys that have a value."""
        return {key: value for key, value in self if value is not None and key not in leave_out}


class Range(Table):
    """Evenly spaced values, `stop` included."""

    start: Any
    stop: Any
    num: Annotated[StrictInt, Field(ge=1)] | None = None
    step: Any = None
    scale: Literal["linear", "log"] = "linear"
    round: StrictBool = False

    @pydantic.model_validator(mode="after")
    def _one_spacing(self) -> Self:
        if (self.num is None) == (self.step is None):
            raise ValueError("give num or step, and not both")
        if self.scale == "log" and self.num is None:
            raise ValueError("a log scale takes num, not step")
        return self


class Output(Table):
    """What the cube stores."""

    results: Annotated[Lines, Field(min_length=1)] | None = None
    dtype: Literal["float64", "float32"] = "float64"
    spot_check: StrictBool | None = None


class SchedulerOptions(Table):
    """Where the driver listens for its workers."""

    interface: Line | None = None
    host: Line | None = None
    port: Annotated[StrictInt, Field(ge=0, le=65535)] | None = None


class Cluster(Table):
    """Worker jobs. A key left out comes from the user's dask-jobqueue configuration."""

    kind: Literal["slurm", "pbs", "sge", "lsf", "htcondor"]
    jobs: Annotated[StrictInt, Field(ge=1, le=10**4)] = 1
    cores: Count | None = None
    memory: Line | None = None
    walltime: Walltime | None = None
    queue: Line | None = None
    account: Line | None = None
    interface: Line | None = None
    job_script_prologue: Lines | None = None
    job_extra_directives: Lines | dict[Line, Line | int] | None = None
    job_directives_skip: Lines | None = None
    worker_extra_args: Lines | None = None
    job_name: Line | None = None
    python: Line | None = None
    shebang: Line | None = None
    local_directory: Line | None = None
    log_directory: Line | None = None
    death_timeout: Count | None = None
    processes: Count | None = None
    scheduler_options: SchedulerOptions | None = None
    driver_walltime: Walltime | None = None
    driver_memory: Line = "2 GB"
    # For some batch systems only
    project: Line | None = None
    job_cpu: Count | None = None
    job_mem: Line | None = None
    resource_spec: Line | None = None
    ncpus: Count | None = None
    lsf_units: Line | None = None
    use_stdin: StrictBool | None = None
    disk: Line | None = None

    @pydantic.model_validator(mode="before")
    @classmethod
    def _underscores(cls, table: Any) -> Any:
        """dask-jobqueue's own files spell these keys with hyphens."""
        if not isinstance(table, Mapping):
            return table
        return {str(key).replace("-", "_"): value for key, value in table.items()}


class Simulation(Table):
    """The simulator's settings, as `explorer.simulate` takes them."""

    ordering: Any = None
    runs: Any = None
    horizon: Any = None
    warmup: Any = None
    seed: Any = None


@dataclass(frozen=True)
class Flag:
    """How a command takes a key. Without a `form` it is a switch, and a form with "=" makes a table."""

    form: str
    help: str
    repeats: bool = False
    name: str | None = None  # if it is not the key's


Columns = Annotated[
    dict[str, str] | None, Flag("KEY=HEADING", "Say which column holds what.", True, "column")
]
Units = Annotated[dict[str, str] | None, Flag("KEY=UNIT", "Give a column's unit and scale.", True, "unit")]
Ignore = Annotated[Lines | None, Flag("HEADING", "Leave this column out.", True)]
DayFirst = Annotated[Any, Flag("", "Read 01/02/2024 as 1 February, or not.")]


class FromFile(Table):
    """What every table that names a file takes."""

    where: Annotated[Any, Flag("COLUMN=TEXT", "Keep only the rows that match.", True)] = None
    exclude: Annotated[Any, Flag("COLUMN=TEXT", "Leave out the rows that match.", True)] = None
    sheet: Annotated[Any, Flag("NAME", "The sheet of a workbook.")] = None
    encoding: Annotated[Any, Flag("NAME", "Such as utf-8 or cp1252.")] = None
    decimal: Annotated[Any, Flag("MARK", "The decimal mark, a point or a comma.")] = None
    skip_invalid: Annotated[Any, Flag("", "Leave out rows with impossible values.")] = None

    @classmethod
    def flags(cls) -> dict[str, Flag]:
        """Return the keys that commands take too."""
        fields = cls.model_fields.items()
        return {key: item for key, field in fields for item in field.metadata if isinstance(item, Flag)}


class FleetTable(FromFile):
    """The arguments of `Fleet`, or a file and those of `Fleet.read`."""

    file: FilePath | None = None
    name: Annotated[Any, Flag("TEXT", "Keep the satellites with this in their names.", True)] = None
    longitude_column: Annotated[str | None, Flag("HEADING", "The column of longitudes.")] = None
    weight_column: Annotated[str | None, Flag("HEADING", "The column of shares of the failures.")] = None
    day_first: DayFirst = None
    planes: Annotated[StrictBool | None, Flag("", "Read each satellite's plane, and pay to turn.")] = None
    longitudes: Any = None
    inclinations: Any = None
    nodes: Any = None
    satellites: Annotated[Any, Flag("N", "In place of a fleet's file: N, evenly spaced.")] = None
    outbound: Any = None
    inbound: Any = None
    delta_v: Any = None
    names: list[str] | None = None
    weights: Any = None
    depot_longitude: Annotated[Any, Flag("DEGREES", "Default: beside the first satellite.")] = None
    orbit_radius: Annotated[Any, Flag("KM", "The radius of the fleet's orbit.")] = None
    min_altitude: Annotated[Any, Flag("KM", "The least altitude of a phasing orbit.")] = None
    depot_time: Annotated[Any, Flag("TIME", "Time at the depot after each trip.")] = None


class Launches(FromFile):
    """A launch log, and the arguments of `read_launches`."""

    file: FilePath
    start: Annotated[Any, Flag("DATE", "The first day, month or year to count.")] = None
    end: Annotated[Any, Flag("DATE", "The last one.")] = None
    vehicle: Annotated[Any, Flag("TEXT", "Keep the launches of this vehicle.", True)] = None
    date_column: Annotated[str | None, Flag("HEADING", "The column of dates.")] = None
    id_column: Annotated[Lines | None, Flag("HEADING", "The column that tells launches apart.", True)] = None
    outcome_column: Annotated[str | None, Flag("HEADING", "The column of outcomes.")] = None
    share: Annotated[Any, Flag("SHARE", "You get only this share of the launches, such as 5%.")] = None
    launch_cv: Annotated[StrictBool, Flag("", "Use the log's CV as well as its mean interval.")] = False
    launch_failure: Annotated[StrictBool, Flag("", "Lose launches at the log's failure rate.")] = False
    stand_down: Annotated[StrictBool, Flag("", "After a loss, wait for the log's mean stand-down.")] = False
    day_first: DayFirst = None


class Designs(FromFile):
    """A table with a design in each row."""

    file: FilePath
    columns: Columns = None
    units: Units = None
    ignore: Ignore = None


class ModulesTable(FromFile):
    """Types of module, listed or in a file with one in each row."""

    file: FilePath | None = None
    types: Any = None
    size_by: Annotated[Any, Flag("WHAT", "Size for the least price, mass or count.")] = None
    keep_sums: Annotated[StrictBool | None, Flag("", "Keep rows whose numbers add up like totals.")] = None
    columns: Columns = None
    units: Units = None
    ignore: Ignore = None


class Span(Table):
    """The range of one parameter in a sample."""

    start: Any
    stop: Any
    scale: Literal["linear", "log"] = "linear"


class Sample(Table):
    """Designs spread evenly over ranges."""

    num: Annotated[StrictInt, Field(ge=1)]
    ranges: Annotated[dict[str, Any], Field(min_length=1)]
    method: Literal["sobol", "latin_hypercube"] = "sobol"
    seed: Any = 0


class StudyFile(Table):
    """A whole study."""

    model: str | None = None
    axes: dict[str, Any] = Field(default_factory=dict)
    fleet: FleetTable | None = None
    launches: Launches | None = None
    modules: ModulesTable | None = None
    designs: Designs | None = None
    sample: Sample | None = None
    options: dict[str, Any] | None = None
    costs: dict[str, Any] | None = None
    output: Output = Field(default_factory=Output)
    simulation: Simulation | None = None
    cluster: Cluster | None = None


FILE_TABLES: Mapping[str, type[FromFile]] = {
    "fleet": FleetTable,
    "launches": Launches,
    "modules": ModulesTable,
    "designs": Designs,
}


def validated(schema: type[Schema], table: object, place: str = "") -> Schema:
    """Check a table, and word its first fault for the user. `place` is the table's own key."""
    try:
        return schema.model_validate(table)
    except pydantic.ValidationError as error:
        # A misspelt key also makes the right one missing, and is the better thing to report.
        fault = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
    path, keys = _follow(schema, fault["loc"])
    key = ".".join(filter(None, [place, *path]))
    if fault["type"] == "extra_forbidden":
        check_not_model(fault["loc"][-1], key)
        raise unknown(f"key in [{key}]" if key else "key or table", fault["loc"][-1], keys)
    if fault["type"] == "missing":
        raise InputError(f"{key} is required.")
    reason = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "model_type":
        reason = "it must be a table"
    elif fault["type"] == "string_pattern_mismatch":
        reason = "write it like '01:30:00'" if key.endswith("walltime") else "it must be one line of text"
    raise InputError(f"{key} = {fault['input']!r} is not allowed: {reason[0].lower()}{reason[1:]}.")


def check_not_model(key: object, table: str) -> None:
    """TOML puts a key into whichever table is open, which for `model` is an easy slip."""
    if key == "model":
        raise InputError(f"model is inside [{table}]. Move it to the top of the study, above every table.")


def _follow(schema: type[Table], location: tuple[int | str, ...]) -> tuple[list[str], list[str]]:
    """Return the known keys along an error's location, and the keys of the last table on it."""
    path = []
    for key in map(str, location):
        if key not in schema.model_fields:
            break
        path.append(key)
        annotation = schema.model_fields[key].annotation
        options = typing.get_args(annotation) or (annotation,)
        tables = [option for option in options if isinstance(option, type) and issubclass(option, Table)]
        if not tables:
            break
        schema = tables[0]
    return path, list(schema.model_fields)
