"""`best` and `pareto`, against brute force and on the kinds of cube that users have."""

import itertools
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import explorer
from explorer.analysis.out_of_core import boxes
from explorer.errors import DataWarning

AXES = ("x", "y", "z")
CONDITIONS = {
    None: lambda row: True,
    "c <= 2": lambda row: row["c"] <= 2,
    "0 < c < 3 and y != 1": lambda row: 0 < row["c"] < 3 and row["y"] != 1,
    "c > 2 or (c >= x and z = 0)": lambda row: row["c"] > 2 or (row["c"] >= row["x"] and row["z"] == 0),
}


@st.composite
def cubes(draw):
    """A small grid or list full of ties and holes, and the same cut into any chunks."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = [draw(st.integers(1, 4)) for _ in AXES]
    values = [-np.inf, 0, 1, 2, 3, np.inf, np.nan] if draw(st.booleans()) else range(draw(st.integers(1, 9)))
    cube = xr.Dataset(
        {
            "a": (AXES, rng.choice(values, shape).astype("f4")),
            "b": (AXES[::-1], rng.choice(values, shape[::-1])),
            "c": (AXES[1:], rng.choice([0, 1, 2, 3, np.nan], shape[1:])),
            "capacity": (AXES, rng.integers(-1, 4, shape)),
            "status": (AXES, rng.choice([1, 1, 1, 1, 2, 3], shape)),
            "cell": (AXES, np.arange(np.prod(shape)).reshape(shape)),
        },
        {dim: rng.permutation(size) for dim, size in zip(AXES, shape, strict=True)},
    )
    if draw(st.booleans()):
        cube = cube.stack(design=AXES[:2]).reset_index("design").transpose("design", "z")
    chunks = {dim: draw(st.integers(1, size)) for dim, size in cube.sizes.items()}
    return cube, cube.chunk(chunks) if draw(st.booleans()) else cube


questions = {
    "pair": cubes(),
    "where": st.sampled_from(list(CONDITIONS)),
    "by": st.lists(st.sampled_from(AXES), unique=True, max_size=3),
    "box": st.sampled_from([5, 20, 1000]),
}
objectives = st.permutations(["a", "b", "c", "capacity", "x"])


def eligible(cube, names, where):
    rows = cube.to_dataframe().reset_index().sort_values("cell").to_dict("records")
    read = [*names, "c"] if where else names
    return [
        row
        for row in rows
        if row["status"] == 1
        and not any(np.isnan(row[name]) or (name == "capacity" and row[name] < 0) for name in read)
        and CONDITIONS[where](row)
    ]


@settings(max_examples=80)
@given(**questions, names=objectives, count=st.integers(1, 2), sign=st.sampled_from([1, -1]))
def test_best_equals_brute_force(pair, where, by, box, names, count, sign):
    (plain, cube), names = pair, names[:count]
    with mock.patch.object(boxes, "BOX_CELLS", box):
        choice = explorer.best(cube, **{"minimize" if sign > 0 else "maximize": names}, where=where, by=by)
    rows = eligible(plain, names, where)
    assert list(choice.feasible.dims) == by
    for labels in itertools.product(*(np.unique(plain[name]) for name in by)):
        scenario = dict(zip(by, labels, strict=True))
        rivals = [row for row in rows if scenario.items() <= row.items()]
        found = choice.sel(scenario)
        assert bool(found.feasible) == bool(rivals)
        if rivals:
            winner = min(rivals, key=lambda row: [sign * row[name] for name in names])
            shown = ["cell", "a", "b", "c", "capacity", *AXES]
            np.testing.assert_array_equal([found[name] for name in shown], [winner[name] for name in shown])
        else:
            assert np.isnan(found.a)
            assert found.capacity == -1


@settings(max_examples=120)
@given(
    **questions,
    names=objectives,
    signs=st.lists(st.sampled_from([1, -1]), min_size=2, max_size=5),
    ties=st.sampled_from(["all", "first"]),
)
def test_pareto_equals_brute_force(pair, where, by, box, names, signs, ties):
    (plain, cube), signed = pair, dict(zip(names, signs, strict=False))
    lower, higher = ([name for name in signed if signed[name] == sign] for sign in (1, -1))
    with mock.patch.object(boxes, "BOX_CELLS", box):
        front = explorer.pareto(cube, lower, higher, where=where, by=by, ties=ties)

    def beats(one, other):
        gains = [
            np.sign(sign * (int(other[n] > one[n]) - int(other[n] < one[n]))) for n, sign in signed.items()
        ]
        wins_tie = ties == "first" and one["cell"] < other["cell"]
        return all(one[name] == other[name] for name in by) and min(gains) >= 0 and (max(gains) or wins_tie)

    rows = eligible(plain, list(signed), where)
    expected = [row["cell"] for row in rows if not any(beats(rival, row) for rival in rows)]
    assert sorted(front.cell.values) == expected


@pytest.fixture(scope="module")
def grid():
    return explorer.evaluate(
        mtbf=[20000, 10000, 4000],
        n_modules=[20, 50],
        launch_interval=["30 d", "49 h", 1213.4],
        lead_time=["30 d", "90 d"],
        fill_rate_req=[0.8, 0.95, 0.99],
    )


def test_best_marks_a_scenario_without_a_design(grid):
    choice = explorer.best(grid, minimize="capacity", where="mean_wait <= 2 d", by=["mtbf", "n_modules"])
    expected = grid.capacity.where(grid.mean_wait <= 48).min(
        ["launch_interval", "lead_time", "fill_rate_req"]
    )
    assert 0 < choice.feasible.sum() < choice.feasible.size
    np.testing.assert_array_equal(choice.capacity, expected.fillna(-1))
    np.testing.assert_array_equal(choice.lead_time.isnull(), ~choice.feasible)
    assert choice.mean_wait.units == "h"
    assert explorer.best(choice, maximize="capacity").capacity == expected.max()  # and does not warn


def test_nothing_feasible(grid):
    assert not explorer.best(grid.chunk(), minimize="capacity", where="mean_wait < 1 s").feasible
    assert explorer.pareto(grid.chunk(), ["capacity", "mean_wait"], where="capacity < 0").sizes["design"] == 0


def test_either_reciprocal_is_an_objective_a_condition_or_a_scenario(grid):
    choice = explorer.best(grid, minimize="capacity", by="launch_rate")
    np.testing.assert_array_equal(choice.launch_interval, grid.launch_interval)
    np.testing.assert_array_equal(
        choice.capacity, explorer.best(grid, "capacity", by="launch_interval").capacity
    )
    assert explorer.best(grid, minimize="launch_rate").launch_interval == 1213.4
    by_rate = grid.assign_coords(launch_interval=1 / grid.launch_rate.values)
    assert by_rate.launch_interval[1] != 49
    assert explorer.best(by_rate, "capacity", where="launch_interval == 49 h").feasible


def test_selections_and_masks(grid):
    one = grid.isel(dict.fromkeys(grid.dims, 0))
    assert explorer.best(one, minimize="capacity", by="mtbf").mean_wait == one.mean_wait
    assert explorer.pareto(one, ["capacity", "mean_wait"]).capacity.values.tolist() == [one.capacity]
    masked = explorer.best(grid.where(grid.capacity > 10), minimize="capacity")
    assert masked.capacity == grid.capacity.where(grid.capacity > 10).min()


def test_without_status_a_parameter_does_not_win_where_there_is_no_result():
    bare = xr.Dataset({"y": ("x", [1.0, 2.0, np.nan])}, {"x": [1, 2, 3]})
    assert explorer.best(bare, maximize="x").x == 2


def test_a_list_is_grouped_by_equal_values_and_keeps_its_labels():
    labels = {"design": ["a", "b", "c", "d"], "site": ("design", ["west", "east", "west", "east"])}
    designs = explorer.evaluate(
        mtbf=xr.DataArray([4000, 4000, 20000, 20000], labels, "design"),
        n_modules=50,
        launch_interval=1213.4,
        lead_time=xr.DataArray([2160, 720, 720, 2160], dims="design"),
        fill_rate_req=[0.9, 0.99],
    )
    assert explorer.best(designs, "capacity", by="mtbf").design.values.tolist() == ["b", "c"]
    western = explorer.best(designs, "capacity", where="site == 'west'", by="site")
    assert western.design.to_series().to_dict() == {"east": "", "west": "c"}
    assert set(explorer.pareto(designs, "capacity", "lead_time").design.values) == {"c", "d"}


def test_many_designs_are_fetched_in_batches(grid, monkeypatch):
    whole = explorer.pareto(grid, ["capacity", "mean_wait"], by="mtbf")
    monkeypatch.setattr(boxes, "BOX_CELLS", 2)
    xr.testing.assert_identical(
        explorer.pareto(grid.chunk(mtbf=1), ["capacity", "mean_wait"], by="mtbf"), whole
    )


@pytest.mark.parametrize(
    "analyse",
    [
        lambda cube: explorer.best(cube, "capacity"),
        lambda cube: explorer.pareto(cube, ["capacity", "mean_wait"]),
        explorer.knee,
    ],
)
def test_an_unfinished_cube_warns_how_much_is_missing(grid, analyse):
    cube = grid.copy(deep=True)
    cube.status[0] = 0
    with pytest.warns(DataWarning, match=r"36 of 108 designs \(33.3%\)"):
        answer = analyse(cube)
    assert not ((answer.mtbf == 20000) & (answer.capacity >= 0)).any()


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("mean_wait <= 3 d and capacity < 40", lambda c: (c.mean_wait <= 72) & (c.capacity < 40)),
        ("availability≥99.5%", lambda c: c.availability >= 0.995),
        (["launch_rate > 10 /yr", "1 yr < mtbf"], lambda c: (c.launch_interval < 876.6) & (c.mtbf > 8766)),
        ("mean_wait < 1.1 * mean_wait_no_stockout", lambda c: c.mean_wait < 1.1 * c.mean_wait_no_stockout),
        ("mean_delta_v < none and capacity = 17", lambda c: c.capacity == 17),
    ],
)
def test_conditions(grid, where, expected):
    met = explorer.best(grid, "capacity", where=where, by=list(grid.dims)).feasible
    assert 0 < met.sum() < met.size
    assert (met == expected(grid)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"where": "mean_wiat < 3"}, "Did you mean 'mean_wait'"),
        ({"where": "mean_wait < 3 kg"}, "unit 'kg'"),
        ({"where": "mean_wait < capacity"}, "same unit"),
        ({"where": "mean_wait <"}, "found the end"),
        ({"where": "(capacity < 3"}, r"expected '\)'"),
        ({"where": "capacity < 3 & mtbf > 2"}, "write 'and'"),
        ({"where": "print('hello') == 1"}, "expected <"),
        ({"where": "capacity.size > 1"}, "neither"),
        ({"where": ""}, "expected a name"),
        ({"where": "(" * 2000}, "limits"),
        ({"where": xr.DataArray([True])}, "Give text"),
        ({"by": "mean_wait"}, "is a result"),
        ({"by": ["launch_rate", "launch_interval"]}, "twice"),
        ({"maximize": "mtbf"}, "either minimize or maximize"),
        ({"minimize": None}, "either minimize or maximize"),
        ({"minimize": 3}, "Give a name"),
        ({"minimize": "total_cost"}, "add_costs"),
    ],
)
def test_bad_questions_name_their_fault(grid, arguments, message):
    with pytest.raises(ValueError, match=message):
        explorer.best(grid, **{"minimize": "capacity"} | arguments)


def test_bad_cubes_and_objectives(grid):
    with pytest.raises(ValueError, match="two or more"):
        explorer.pareto(grid, "capacity")
    with pytest.raises(ValueError, match="twice"):
        explorer.pareto(grid, ["capacity", "mtbf"], "capacity")
    with pytest.raises(ValueError, match="empty along mtbf"):
        explorer.best(grid.isel(mtbf=[]), "capacity")
    with pytest.raises(ValueError, match="is a DataArray"):
        explorer.best(grid.capacity, "capacity")
