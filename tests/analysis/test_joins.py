"""Cubes that were joined, saved and opened again: each analysis is right or refuses."""

import dask
import pytest
import xarray as xr
from helpers import ONE_DESIGN

import explorer

ROCKET = {"propellant_per_kg": 1, "servicer_mass": 1000, "specific_impulse": 300}
FAR = explorer.Fleet(longitudes=[0, 170, 175])
QUICK = {"runs": 2, "horizon": 1e4}
FEW = ["capacity", "mean_wait", "status"]


def part(mtbf, make=explorer.evaluate, **changes):
    return make(**ONE_DESIGN | {"mtbf": [mtbf]} | changes)


def joined(*cubes):
    return xr.concat(cubes, "mtbf", data_vars="all", coords="different", compat="equals")


def through_zarr(cube):
    cube.to_zarr("joined.zarr", consolidated=False)
    return explorer.open_cube("joined.zarr")


def through_netcdf(cube):
    cube.to_netcdf("joined.nc")
    return xr.load_dataset("joined.nc")


@pytest.mark.parametrize("results", [None, FEW])
@pytest.mark.parametrize(
    "other",
    [
        {"fleet": FAR},
        {"fleet": explorer.Fleet(depot_time=50)},
        {"model": "refined"},
        {"make": explorer.simulate, **QUICK},
    ],
)
def test_verify_refuses_designs_of_another_origin(other, results):
    cube = joined(part(4000), part(5000, **other))
    with pytest.raises(ValueError, match=r"1 of 2 designs.*Verify each"):
        explorer.verify(cube[results] if results else cube)


@pytest.mark.parametrize("saved", [lambda cube: cube, through_zarr, through_netcdf])
def test_stored_cubes_of_two_fleets(saved):
    first = explorer.sweep({"axes": ONE_DESIGN | {"mtbf": [4000]}}, "first.zarr")
    second = explorer.sweep({"axes": ONE_DESIGN | {"mtbf": [5000]}, "fleet": FAR}, "second.zarr")
    cube = saved(joined(first, second))
    assert explorer.best(cube, minimize="capacity").capacity == second.capacity
    for view in (cube, cube[FEW], cube.isel(mtbf=[1])):
        with pytest.raises(ValueError, match="joined from cubes"):
            explorer.verify(view)
        with pytest.raises(ValueError, match="joined from cubes"):
            explorer.add_costs(view, ROCKET).compute()


def test_a_merge_and_a_join_with_a_cube_in_memory():
    stored = explorer.sweep({"axes": ONE_DESIGN | {"mtbf": [4000]}}, "cube.zarr")[FEW]
    other = part(5000, fleet=FAR)[FEW]
    for cube in (joined(stored, other), xr.merge([stored, other], join="outer", compat="no_conflicts")):
        with pytest.raises(ValueError, match="joined from cubes"):
            explorer.verify(cube)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("both", "one"),
    [
        ({}, {"max_delta_v": 100}),
        ({}, {"depot_longitude": 17}),
        ({"make": explorer.simulate, **QUICK}, {"servicers": 2}),
    ],
)
def test_a_parameter_of_one_part_does_not_label_the_other(order, both, one):
    cube = joined(*[part(4000, **both), part(5000, **both, **one)][::order])
    with pytest.raises(ValueError, match=f"give {next(iter(one))} to each"):
        explorer.best(cube, minimize="mean_wait")


def test_parts_of_one_origin_are_analysed_as_one_cube():
    cube = through_netcdf(joined(part(4000, max_delta_v="none"), part(5000, max_delta_v=100, lead_time=100)))
    alone = cube.isel(mtbf=1)
    whole = part(5000, max_delta_v=100, lead_time=100).squeeze()
    assert explorer.verify(alone).wait_error == explorer.verify(whole).wait_error
    costs = [explorer.add_costs(source, ROCKET).total_cost for source in (cube, whole)]
    assert costs[0].sel(mtbf=5000).item() == pytest.approx(costs[1].item())


def test_a_part_that_stores_fewer_results_costs_what_it_does_alone():
    few = part(5000)[FEW]
    costs = [
        explorer.add_costs(cube, ROCKET).total_cost.sel(mtbf=5000) for cube in (joined(part(4000), few), few)
    ]
    assert costs[0].item() == pytest.approx(costs[1].item())
    with pytest.raises(ValueError, match="joined from cubes"):
        explorer.add_costs(joined(part(4000), part(5000, fleet=FAR)[FEW]), ROCKET)


def test_one_stored_cube_is_priced_without_reading_it():
    cube = explorer.sweep(
        {"axes": ONE_DESIGN | {"mtbf": [4000, 5000]}, "output": {"results": FEW}}, "cube.zarr"
    )
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("something was computed")):
        assert explorer.add_costs(cube.isel(mtbf=[1]), ROCKET).total_cost.chunks


def test_verify_takes_an_adjusted_wait_and_an_older_models_results():
    design = part(4000, model="refined")
    doubled = design.assign(mean_wait=2 * design.mean_wait)
    assert explorer.verify(doubled).wait_error == pytest.approx(1, abs=0.1)
    older = doubled.assign({name: 0.9 * design[name] for name in ("demand_rate", "utilization")})
    older.attrs["kernel_hash"] = "older"
    assert explorer.verify(older).wait_error == pytest.approx(1, abs=0.1)
    with pytest.warns(UserWarning, match="cannot check"):
        explorer.verify(older[FEW])
    with pytest.raises(ValueError, match="joined from cubes"):
        explorer.verify(joined(older, part(5000, model="refined", fleet=FAR)))


def test_an_older_cube_whose_stocks_would_now_differ_in_part_is_priced():
    types = [{"name": name, "count": 20, "mtbf": 2e4, "price": 1e6} for name in "ab"]
    cube = explorer.evaluate(modules=types, launch_interval=900, lead_time=900, fill_rate_req=[0.9, 0.99])
    older = cube.assign({name: cube[name] * [1, 0.99] for name in ("mean_wait", "fill_rate", "demand_rate")})
    with pytest.raises(ValueError, match="joined from cubes"):
        explorer.add_costs(older)
    assert explorer.add_costs(older.assign_attrs(kernel_hash="older")).total_cost.notnull().all()
