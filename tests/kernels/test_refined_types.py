"""The refined model with several types of module, and the stock lists that it chooses."""

import itertools

import numpy as np
import pytest
import xarray as xr
from helpers import reference

import explorer

SUPPLY = {"launch_interval": 900, "lead_time": 1500}
WIDER = {"servicers": 2, "launch_cv": 0.4, "min_order": 3, "launch_limit": 12, "deadline": 100}


def random_types(seed, count=3):
    random = np.random.default_rng(seed)
    return [
        {
            "name": f"type {index}",
            "count": int(random.integers(1, 12)),
            "mtbf": 10 ** random.uniform(4, 5),
            "price": 10 ** random.uniform(0, 2),
            "mass": 10 ** random.uniform(0, 2),
        }
        for index in range(count)
    ]


def rate(types, stock, **design):
    return explorer.evaluate(
        modules=[row | {"capacity": n} for row, n in zip(types, stock, strict=True)], **design
    )


def test_accuracy_over_the_wide_box():
    errors, by_type = (
        [],
        {"n_modules": "count", "mtbf": "mtbf", "repair_time": "repair_time", "capacity": "capacity"},
    )
    table = reference("wide").query("family == 'types'")
    for _, row in table.iterrows():
        values = zip(*(map(float, row[column].split()) for column in by_type), strict=True)
        types = [
            {"name": str(n), **dict(zip(by_type.values(), own, strict=True))} for n, own in enumerate(values)
        ]
        cube = explorer.evaluate(modules=types, **row[[*SUPPLY, *WIDER, "max_delta_v"]])
        errors.append([cube[name].item() / row[name] - 1 for name in ("mean_wait", "order_rate")])
        errors[-1] += [cube[name].item() - row[name] for name in ("fill_rate", "on_time")]
    assert (np.quantile(np.abs(errors), [0.5, 0.95, 1], axis=0)[:, 0] <= [0.01, 0.05, 0.15]).all()
    assert (np.quantile(np.abs(errors), 0.95, axis=0)[1:] <= [0.02, 0.01, 0.02]).all()


@pytest.mark.parametrize("wider", [{}, WIDER])
@pytest.mark.parametrize("goal", [{"fill_rate_req": [0.5, 0.9, 0.999]}, {"capacity": [0, 9, 30, 500]}])
def test_one_type_gives_the_results_of_no_table(goal, wider):
    design = SUPPLY | wider | goal | {"mtbf": [3000, 20000], "n_modules": [4, 30], "model": "refined"}
    typed = explorer.evaluate(**design, modules=[{"name": "only", "count": 7, "mtbf": 1}])
    plain = explorer.evaluate(**design)
    for name in plain.data_vars:
        np.testing.assert_allclose(typed[name], plain[name], rtol=1e-12, err_msg=name)
    np.testing.assert_array_equal(typed.type_mean_wait.squeeze("module_type"), typed.mean_wait)


@pytest.mark.parametrize(
    ("seed", "size_by", "wider"), [(0, "price", {}), (1, "mass", {}), (2, "price", WIDER)]
)
def test_no_list_of_the_same_cost_is_better(seed, size_by, wider):
    types, design = random_types(seed), SUPPLY | wider
    costs, stocks = (
        np.array([row[size_by] for row in types]),
        np.array([*itertools.product(range(7), repeat=3)]),
    )
    fills = np.array([rate(types, stock, **design).fill_rate.item() for stock in stocks])
    sized = explorer.evaluate(
        modules=types, size_by=size_by, fill_rate_req=np.linspace(0.3, 0.98, 35), **design
    )
    assert (sized.fill_rate >= sized.fill_rate_req).all()
    for stock, fill_rate in zip(sized.type_capacity.values, sized.fill_rate.values, strict=True):
        assert fills[stocks @ costs <= stock @ costs].max() <= fill_rate + 0.005
    allotted = explorer.evaluate(modules=types, capacity=range(12), **design)
    np.testing.assert_array_equal(allotted.type_capacity.sum("module_type"), range(12))
    for total, fill_rate in enumerate(allotted.fill_rate.values):
        assert fills[stocks.sum(axis=1) == total].max() <= fill_rate + 0.001


@pytest.mark.parametrize("count", [8, 200])
def test_a_sized_list_rates_the_same_and_adds_up(count):
    types = random_types(count, count)
    design = SUPPLY | {"servicers": 1 + count // 50}
    sized = explorer.evaluate(modules=types, fill_rate_req=0.97, **design)
    rated = rate(types, sized.type_capacity.values.tolist(), **design)
    for name in ("capacity", "mean_wait", "fill_rate", "type_mean_wait"):
        np.testing.assert_allclose(rated[name], sized[name], rtol=1e-9)
    assert 0.97 <= sized.fill_rate < 0.975
    for name in ("fill_rate", "mean_wait"):
        assert sized[f"type_{name}"].weighted(sized.type_demand_rate).mean() == pytest.approx(
            sized[name].item()
        )


def test_a_design_does_not_depend_on_its_neighbours():
    axes = {
        "n_modules": [2, 30, 900],
        "lead_time": [0, 3000],
        "fill_rate_req": [0.6, 0.95, 1 - 1e-7],
        "launch_cv": [0, 1],
        "launch_limit": [40, np.inf],
    }
    design = {"modules": random_types(5, 4), "launch_interval": 700, "deadline": 80}
    whole, random = explorer.evaluate(**design, **axes), np.random.default_rng(0)
    assert (whole.status == 1).all()
    for _ in range(15):
        part = {name: random.permutation(values)[: random.integers(1, 3)] for name, values in axes.items()}
        xr.testing.assert_equal(explorer.evaluate(**design, **part), whole.sel(part))


def test_each_type_agrees_with_simulation():
    design = {"modules": random_types(7, 4), "fill_rate_req": 0.9, **SUPPLY}
    cube, runs = explorer.evaluate(**design), explorer.simulate(**design, runs=16)
    np.testing.assert_array_equal(runs.type_capacity, cube.type_capacity)
    np.testing.assert_allclose(cube.type_fill_rate, runs.type_fill_rate, atol=0.01)
    np.testing.assert_allclose(cube.type_mean_wait, runs.type_mean_wait, rtol=0.1)


@pytest.mark.parametrize(
    "design", [{"fill_rate_req": 0.9, "launch_limit": 1}, {"capacity": 3, "min_order": 200}]
)
def test_a_design_that_cannot_work_gets_a_status(design):
    cube = explorer.evaluate(modules=random_types(0), n_modules=150, **SUPPLY, **design)
    assert cube.status == 2
    assert (cube.type_capacity == -1).all()
    assert cube.type_mean_wait.isnull().all()


def test_types_with_no_stock_relieve_a_busy_queue_only_so_far():
    rows = zip([28, 17, 4, 4], [3400, 2200, 2000, 3400], [39, 33, 0, 0], strict=True)
    types = [{"name": str(n), "count": c, "mtbf": life, "capacity": s} for n, (c, life, s) in enumerate(rows)]
    design = {"modules": types, "launch_interval": 3315, "lead_time": 1250, "launch_cv": 0}
    cube, runs = explorer.evaluate(**design), explorer.simulate(**design, runs=16)
    assert cube.mean_wait.item() == pytest.approx(runs.mean_wait.item(), rel=0.15)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "goal", [{"fill_rate_req": np.linspace(0.5, 0.99, 25)}, {"capacity": [1, 8, 13, 301]}]
)
def test_ties_between_like_types_go_by_the_tables_order(goal, seed):
    like, other = random_types(seed, 2)
    types = [like, other, like | {"name": "second"}, like | {"name": "third"}]
    stock = explorer.evaluate(modules=types, **SUPPLY, **goal).type_capacity.isel(module_type=[0, 2, 3])
    steps = stock.diff("module_type")
    assert (steps <= 0).all()
    assert (steps < 0).any()


@pytest.mark.parametrize("seed", range(4))
def test_the_rounding_of_prices_does_not_choose_the_stock(seed):
    rows = random_types(seed, 2) * 2
    design = SUPPLY | {"fill_rate_req": np.linspace(0.5, 0.99, 100)}
    stocks = [
        explorer.evaluate(
            modules=[row | {"name": str(n), "price": row["price"] * rate} for n, row in enumerate(rows)],
            **design,
        ).type_capacity
        for rate in (1, 1.1, 0.93)
    ]
    np.testing.assert_array_equal(stocks[1:], [stocks[0]] * 2)


def test_the_list_is_cheapest_where_a_dear_type_is_all_or_nothing():
    types = [
        {"name": "dear", "count": 6, "mtbf": 4000, "price": 9},
        {"name": "cheap", "count": 20, "mtbf": 4000, "price": 1},
    ]
    design = {"launch_interval": 300, "lead_time": 6000}
    stocks = np.array([*itertools.product(range(0, 16, 2), range(24, 48, 3))])
    fills = np.array([rate(types, stock, **design).fill_rate.item() for stock in stocks])
    sized = explorer.evaluate(modules=types, fill_rate_req=np.linspace(0.7, 0.95, 11), **design)
    assert sized.type_capacity[0, 0] == 0
    assert sized.type_capacity[-1, 0] > 8
    for stock, required in zip(sized.type_capacity.values, sized.fill_rate_req.values, strict=True):
        assert stock @ [9, 1] <= (stocks @ [9, 1])[fills >= required + 0.001].min()


def test_many_cheap_spares_can_save_one_dear_one():
    """Each of them gains so little that a search which took near gains as equal would drop it."""
    counts, lives = [1, 1, 3, 1, 1, 1, 3, 1], [25, 12, 23, 57, 21, 14, 19, 51]
    prices = np.array([170, 3, 680, 2, 140, 94, 2, 20])
    types = [
        {"name": str(n), "count": count, "mtbf": 7000 * life, "price": price}
        for n, (count, life, price) in enumerate(zip(counts, lives, prices.tolist(), strict=True))
    ]
    design, stock = {"launch_interval": 1100, "lead_time": 6600}, [3, 4, 2, 3, 3, 3, 5, 3]
    required = rate(types, stock, **design).fill_rate.item() - 1e-6
    sized = explorer.evaluate(modules=types, fill_rate_req=required, **design)
    assert sized.type_capacity.values @ prices <= stock @ prices
