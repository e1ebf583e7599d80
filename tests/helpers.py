"""What several test files need."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import strategies as st

ROOT = Path(__file__).parents[1]
PAPER_CASE = {"n_modules": 50, "launch_interval": 1213.4, "lead_time": 2160}
ONE_DESIGN = {"mtbf": 10000, **PAPER_CASE, "fill_rate_req": 0.95}
SUPPLY = ("mtbf", "n_modules", "launch_rate", "lead_time")


def reference(name):
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv")


def listed(table, *names):
    """Columns of a table, as a list of designs."""
    return {name: xr.DataArray(np.asarray(table[name]), dims="design") for name in names}


def flags(parameters):
    return [
        word for name, value in parameters.items() for word in (f"--{name.replace('_', '-')}", str(value))
    ]


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda power: float(np.clip(np.exp(power), low, high)))


wide_designs = st.fixed_dictionaries(
    {
        "mtbf": log_uniform(100, 1e7),
        "n_modules": log_uniform(1, 5000).map(round),
        "launch_rate": log_uniform(3e-5, 0.1),
        "lead_time": st.just(0.0) | log_uniform(1, 6e4),
        "fill_rate_req": log_uniform(1e-9, 0.7).map(lambda miss: 1 - miss),
    }
)


def grid_study(mtbfs=6, **tables):
    """A study of 16,000 designs for each MTBF."""
    axes = {
        "mtbf": {"start": 2000, "stop": "20 yr", "num": mtbfs, "scale": "log"},
        "n_modules": {"start": 10, "stop": 200, "step": 10},
        "launch_interval": {"start": "10 d", "stop": "180 d", "num": 8},
        "lead_time": {"start": 0, "stop": 8760, "num": 5},
        "fill_rate_req": {"start": 0.8, "stop": 0.99, "step": 0.01},
    }
    return {"axes": axes, **tables}


def write_study(path, study):
    def toml(value):
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
        return json.dumps(value)

    Path(path).write_text("".join(f"{key} = {toml(value)}\n" for key, value in study.items()))
    return Path(path)


def contents(folder):
    return {
        str(file.relative_to(folder)): file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()
    }


def start_sweep(*arguments, **options):
    command = [sys.executable, ROOT / "scripts" / "sweep.py", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def wait_for(condition, seconds=120, pause=0.02):
    """Return the condition's first true value. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(pause)
    return value
