"""The rates of each design: the cube's own coordinates first, then the prices that are given."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from explorer.cube.attributes import recorded
from explorer.vocabulary.notices import notify
from explorer.vocabulary.prices import NEEDS, RATES, checked_prices, lacking
from explorer.vocabulary.values import checked_array


def rate_coordinates(cube: xr.Dataset) -> list[str]:
    """Name the rates that the cube has as coordinates, as named alternatives give them."""
    return [name for name in RATES if name in cube.coords and cube[name].dtype.kind in "iuf"]


def warn_if_overruled(priced: xr.Dataset, names: Collection[str]) -> None:
    """Warn of each rate among `names` that was given to `add_costs`, but gave way to the cube's own."""
    given = recorded(priced.attrs, "prices")
    for name in (name for name in rate_coordinates(priced) if name in names):
        own = _coordinate(priced, name)
        if (own.notnull() & (own != given.get(name, 0))).any():
            extent = "is ignored, because" if own.notnull().all() else "is ignored wherever"
            notify(
                f"The {name} that you gave {extent} the cube has its own, from its study. To change that, "
                "edit the study and run `oos-explorer sweep STUDY --out NEW_CUBE --reuse OLD_CUBE`."
            )


class Rates:
    """Checked rates. Each is one number, or varies along the dimensions of its coordinate."""

    def __init__(self, cube: xr.Dataset, table: Mapping[str, Any], by_type: Collection[str]) -> None:
        own = rate_coordinates(cube)
        prices = checked_prices(table, [*by_type, *own])
        self.currency = prices.currency
        # A 0 that another rate multiplies is kept, because it differs from one that is not known.
        zeros = {"spare_mass", *["spare_price"] * ("holding_rate" in {*table, *own})} & set(table)
        self.record = {name: value for name, value in asdict(prices).items() if value or name in zeros}
        self._values = {
            name: xr.DataArray(getattr(prices, name) if name in table else np.nan) for name in RATES
        }
        for name in own:
            self._values[name] = _coordinate(cube, name).fillna(self._values[name])
        for price, needs in NEEDS.items():
            is_set = self._values[price] > 0
            absent = [name for name in needs if (is_set & self._values[name].isnull()).any()]
            if absent := [name for name in absent if name not in by_type]:
                raise lacking(price, absent, ", or in each alternative")
        if self.has("holding_rate") and not (self.has("spare_price") or "spare_price" in by_type):
            raise lacking("holding_rate", ["a spare_price above 0"])

    def __getitem__(self, name: str) -> xr.Variable:
        """Return a rate, with 0 where it is not given."""
        return self._values[name].fillna(0.0).variable

    def or_nan(self, name: str) -> xr.Variable:
        """Return a rate, with NaN where it is not given."""
        return self._values[name].variable

    def knows(self, *names: str) -> bool:
        """Tell whether each of some rates is given for any design."""
        return all(self._values[name].notnull().any() for name in names)

    def has(self, name: str) -> bool:
        """Tell whether a rate is above 0 for any design."""
        return bool((self._values[name] > 0).any())


def _coordinate(cube: xr.Dataset, name: str) -> xr.DataArray:
    """Read and check a rate now: it is small, and decides which results are needed."""
    rate, found = RATES[name], cube.variables[name].to_base_variable().compute(scheduler="synchronous")
    unit = "" if rate.unit == "1" else str(found.attrs.get("units", ""))
    values = checked_array(replace(rate, optional=True), found.values.ravel(), unit)
    return xr.DataArray(values.reshape(found.shape), dims=found.dims)
