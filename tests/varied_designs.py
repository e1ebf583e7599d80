"""Seeded designs of every kind, out to the ends of the ranges. As a program, it prints their results."""

import json
import sys
import warnings

import numpy as np

import explorer

FULL_LAUNCHES = {
    "mtbf": 158000,
    "n_modules": 63,
    "launch_interval": 1900,
    "lead_time": 1200,
    "fill_rate_req": 0.893,
    "launch_limit": 48,
}


def varied_design(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def one_of(*values):
        return values[random.integers(len(values))]

    design = {
        "model": "refined" if seed % 4 else "paper",
        "mtbf": one_of(between(3e3, 1e6), between(3e3, 1e6), between(1, 1e12)),
        "n_modules": round(between(1, 80)),
        "launch_interval": one_of(between(100, 5000), between(0.01, 1e5)),
        "lead_time": one_of(0, between(100, 5000), between(0.01, 2e4)),
        "repair_time": one_of(0, 4, between(0.01, 1000)),
        "max_delta_v": one_of("none", between(20, 2000)),
        **one_of({"fill_rate_req": 1 - between(1e-9, 0.99)}, {"capacity": int(between(0.3, 300))}),
    }
    wider = {
        "servicers": round(between(1, 30)),
        "launch_limit": round(between(1, 100)),
        "launch_cv": one_of(0, between(0.01, 3)),
        "min_order": round(between(1, 10)),
        "deadline": one_of(0, between(1, 1e5)),
    }
    if seed % 4 > 1:
        design |= {name: value for name, value in wider.items() if random.random() < 0.5}
    if seed % 8 == 3:
        design["spares_per_trip"] = round(between(1, 20))
    if seed % 8 == 7:
        design["modules"] = [
            {"name": name, "count": round(between(1, 9)), "mtbf": between(1e4, 1e6), "price": between(1, 99)}
            for name in "abc"
        ]
    return design


def results_of(design):
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        warnings.simplefilter("ignore", UserWarning)
        return {name: values.values.tolist() for name, values in explorer.evaluate(**design).items()}


if __name__ == "__main__":
    json.dump([results_of(design) for design in json.load(sys.stdin)], sys.stdout)
