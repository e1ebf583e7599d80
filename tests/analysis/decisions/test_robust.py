"""`across`, against brute force and on real cubes."""

import itertools
import math
import warnings
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import integrate

import explorer
from explorer.analysis.out_of_core import boxes
from explorer.errors import DataWarning

AXES = ("x", "u", "y", "v")
RULES = ["mean", "worst", "regret"]


@st.composite
def problems(draw):
    """A small cube full of ties and holes, in any chunks, and a question. Whole numbers keep sums exact."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape, holes = rng.integers([2, 2, 1, 1], [5, 5, 4, 3]), rng.choice([0, 0.03, 0.15])
    cube = xr.Dataset(
        {
            "a": (AXES, np.where(rng.random(shape) < holes / 3, np.nan, rng.integers(0, 4, shape))),
            "b": (AXES[2::-1], rng.integers(0, 3, shape[2::-1]).astype("f4")),
            "c": (AXES, rng.integers(0, 6, shape)),
            "status": (AXES, np.where(rng.random(shape) < holes, rng.integers(2, 4, shape), 1)),
        },
        {dim: rng.permutation(size) for dim, size in zip(AXES, shape, strict=True)},
    )
    across = [["u"], ["u"], ["v", "u"], ["v"]][rng.integers(4)]
    weights = xr.DataArray(
        rng.integers(0, 4, [cube.sizes[dim] for dim in across]), [cube[dim] for dim in across]
    )
    question = {
        "across": across,
        "by": ["y"] if rng.random() < 0.4 else [],
        "share": rng.choice([1, 0.75, 0.6, 0.5, 0.1]),
        "weights": weights.sortby(across) if weights.any() and rng.random() < 0.6 else None,
        "where": "c <= 4" if rng.random() < 0.7 else None,
    }
    chunks = {dim: int(rng.integers(1, size + 1)) for dim, size in cube.sizes.items()}
    names = [str(name) for name in rng.permutation(["a", "b", "x"])]
    return (
        cube,
        cube.chunk(chunks) if rng.random() < 0.5 else cube,
        question,
        names,
        rng.choice([8, 30, 1000]),
    )


def judged(cube, signs, rule, across, by, share, weights, where):
    """Return each design that qualifies, in the cube's order, with its scores and its mean regret."""
    rows = cube.to_dataframe(dim_order=AXES).reset_index().to_dict("records")
    table = {} if weights is None else weights.to_series().to_frame("w").reset_index().to_dict("records")
    for row in rows:
        row["w"] = next((each["w"] for each in table if all(each[dim] == row[dim] for dim in across)), 1)
        row["fits"] = row["status"] == 1 and (not where or row["c"] <= 4)
        row["loss"] = {
            n: s * row[n] if row["status"] == 1 or n in AXES else math.nan for n, s in signs.items()
        }
    for row in rows:
        rivals = [other for other in rows if other["fits"] and all(other[d] == row[d] for d in across + by)]
        known = {n: [other["loss"][n] for other in rivals if not math.isnan(other["loss"][n])] for n in signs}
        row["regret"] = {n: row["loss"][n] - min(known[n]) if known[n] else None for n in signs}
    designs = {}
    for row in rows:
        if row["w"]:
            designs.setdefault(tuple((dim, row[dim]) for dim in AXES if dim not in across), []).append(row)
    qualified = []
    for design, cells in designs.items():
        total = sum(cell["w"] for cell in cells)
        met = sum(
            cell["w"] for cell in cells if cell["fits"] and not np.isnan([*cell["loss"].values()]).any()
        )
        regrets = {n: [(c["w"], c["regret"][n]) for c in cells if c["regret"][n] is not None] for n in signs}
        if Fraction(met, total) < Fraction(str(share)):
            continue
        scores = [
            {
                "mean": sum(cell["w"] * cell["loss"][n] for cell in cells) / total,
                "worst": np.max([cell["loss"][n] for cell in cells]),
                "regret": np.max([regret for _, regret in regrets[n]]),
            }[rule]
            for n in signs
        ]
        if not np.isnan(scores).any():
            weighs, values = zip(*regrets[next(iter(signs))], strict=True)
            qualified.append((dict(design), scores, met / total, np.average(values, weights=weighs)))
    return qualified


def ask(analysis, cube, signs, box, **question):
    lower, higher = ([name for name in signs if signs[name] == sign] for sign in (1, -1))
    with mock.patch.object(boxes, "BOX_CELLS", box), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Left out")
        return analysis(cube, lower, higher, **question)


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=16)
@given(problem=problems(), count=st.integers(1, 2), sign=st.sampled_from([1, -1]))
def test_best_equals_brute_force(rule, problem, count, sign):
    plain, cube, question, names, box = problem
    signs = dict.fromkeys(names[:count], sign)
    choice = ask(explorer.best, cube, signs, box, rule=rule, **question)
    qualified = judged(plain, signs, rule, **question)
    for labels in itertools.product(*(plain[name].values for name in question["by"])):
        group = dict(zip(question["by"], labels, strict=True))
        rivals, found = [each for each in qualified if group.items() <= each[0].items()], choice.sel(group)
        assert bool(found.feasible) == bool(rivals)
        if not rivals:
            assert found.a.isnull().all()
            continue
        design, scores, share, mean_regret = min(rivals, key=lambda each: each[1])
        assert {dim: found[dim].item() for dim in design} == design
        assert found.a.variable.equals(plain.a.sel(design).variable)
        assert found[f"robust_{names[0]}"] == scores[0] * (1 if rule == "regret" else sign)
        np.testing.assert_allclose([found.share_met, found.mean_regret], [share, mean_regret], atol=1e-14)


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=16)
@given(
    problem=problems(),
    sides=st.lists(st.sampled_from([1, -1]), min_size=2, max_size=3),
    ties=st.sampled_from(["all", "first"]),
)
def test_pareto_equals_brute_force(rule, problem, sides, ties):
    plain, cube, question, names, box = problem
    signs = dict(zip(names, sides, strict=False))
    front = ask(explorer.pareto, cube, signs, box, rule=rule, ties=ties, **question)
    qualified = list(enumerate(judged(plain, signs, rule, **question)))
    expected = [
        tuple(design.values())
        for place, (design, scores, *_) in qualified
        if not any(
            all(rival[name] == design[name] for name in question["by"])
            and all(np.less_equal(theirs, scores))
            and (theirs != scores or (ties == "first" and earlier < place))
            for earlier, (rival, theirs, *_) in qualified
        )
    ]
    found = zip(*(front[dim].values for dim in AXES if dim not in question["across"]), strict=True)
    assert sorted(found) == sorted(expected)


def test_equal_designs_tie_whatever_the_shape_of_their_boxes(monkeypatch):
    monkeypatch.setattr(boxes, "BOX_CELLS", 600)
    cube = xr.Dataset({"a": (("u", "x"), np.random.default_rng(1).random((300, 1)).repeat(3, axis=1))})
    lazy = cube.assign(b=cube.a).chunk(x=2)
    assert explorer.pareto(lazy, ["a", "b"], across="u").x.values.tolist() == [0, 1, 2]


SUPPLY = {"n_modules": 50, "launch_interval": ["30 d", "60 d"], "lead_time": "90 d"}


@pytest.fixture(scope="module")
def cube():
    cube = explorer.evaluate(mtbf=np.geomspace(1.5e4, 2e5, 10), **SUPPLY, capacity=range(0, 40, 2))
    return explorer.add_costs(cube, capacity_per_year=4e5, downtime_per_hour=6000)


def test_one_depot_serves_nine_scenarios_of_ten(cube):
    choice = explorer.best(cube, "capacity", where="mean_wait <= 3 d", across="mtbf", share=0.9)
    enough = (cube.mean_wait <= 72).sum("mtbf") >= 9
    assert choice.capacity == cube.capacity.where(enough).min()
    assert choice.meets.values.tolist() == [False] + [True] * 9
    assert choice.mean_wait.dims == choice.regret.dims == ("mtbf",)
    own = explorer.best(cube, "capacity", where="mean_wait <= 3 d", by="mtbf")
    np.testing.assert_array_equal(choice.own_best, own.capacity)


def test_a_front_is_drawn_as_it_was_judged(cube):
    front = explorer.pareto(cube, ["capacity", "mean_wait"], across="mtbf", rule="worst")
    (line,) = explorer.plot_pareto(front, ax=Figure().subplots()).lines
    np.testing.assert_array_equal(line.get_ydata(), front.mean_wait.max("mtbf"))


def test_designs_that_lack_an_objective_somewhere_are_left_out_aloud():
    cube = xr.Dataset({"a": (("x", "u"), [[0, 0], [5, 5]]), "status": (("x", "u"), [[1, 2], [1, 1]])})
    with pytest.warns(DataWarning, match="Left out: 1 design that met"):
        assert explorer.best(cube, "a", across="u", share=0.5).x == 1
    assert explorer.best(cube, "a", across="u", weights=[1, 0]).x == 0


def test_a_fixed_parameter_is_one_scenario(cube):
    one = cube.isel(mtbf=3)
    choice = explorer.best(one, "total_cost", across="mtbf")
    assert (choice.total_cost, choice.mean_regret) == (one.total_cost.min(), 0)


def test_weights_follow_their_labels_and_either_reciprocal(cube):
    weights = xr.DataArray([0, 5, 1], {"launch_rate": [1 / 720, 7, 1 / 1440]})
    choice = explorer.best(cube, "mean_wait", across="launch_rate", weights=weights)
    assert choice.weight.to_series().to_dict() == {720: 0, 1440: 1}


def weights_of(record, mtbfs):
    flat = xr.Dataset({"a": ("mtbf", np.ones(len(mtbfs)))}, {"mtbf": mtbfs})
    return explorer.best(flat, "a", across="mtbf", weights=record).weight.values


@pytest.mark.parametrize(
    ("record", "failures", "hours"),
    [
        ("7 failures in 40 module-years", 7, 350640),
        ("1 failure in 9000 module hours", 1, 9000),
        ("No failures in 2 yr", 0, 17532),
    ],
)
def test_evidence_weighs_an_uneven_axis_by_the_posterior(record, failures, hours):
    def below(rate):  # the likelihood times Jeffreys' prior, in units of 1 / hours
        area = integrate.quad(lambda x: x ** (failures - 0.5) * np.exp(-x), 0, rate * hours)[0]
        return area / math.gamma(failures + 0.5)

    cuts = [below(1 / math.sqrt(product)) for product in (1e3 * 4e4, 4e4 * 5e4, 5e4 * 1e8)]
    expected = -np.diff([1, *cuts, 0])
    np.testing.assert_allclose(weights_of(record, [5e4, 1e3, 1e8, 4e4]), expected[[2, 0, 3, 1]], atol=1e-7)


def test_the_spacing_of_the_axis_does_not_move_the_mean_rate():
    for mtbfs in (np.geomspace(1e4, 4e5, 200), np.linspace(1e4, 4e5, 800)):
        rate = (weights_of("7 failures in 40 module-years", mtbfs) / mtbfs).sum()
        assert rate == pytest.approx(7.5 / 350640, rel=1e-4)


def test_an_axis_that_misses_much_of_the_probability_warns():
    with pytest.warns(DataWarning, match=r"52.4% of the probability lies below 50,000 h.*from 22,934 to"):
        assert weights_of("7 failures in 40 module-years", [5e4, 1e6]).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"across": None, "rule": "worst"}, "need across"),
        ({"across": "mtfb"}, "Did you mean 'mtbf'"),
        ({"across": "mean_wait"}, "is a result"),
        ({"across": ["launch_rate", "launch_interval"]}, "twice"),
        ({"by": "mtbf"}, "both by and across"),
        ({"rule": "minimax"}, "Allowed: mean, worst, regret"),
        ({"share": 90}, "at most 1"),
        ({"share": 0}, "above 0"),
        ({"weights": [1, 2]}, "2 values along mtbf, but the cube has 10"),
        ({"weights": [0] * 10}, "not all zero"),
        ({"weights": [-1] + [1] * 9}, "below zero"),
        ({"weights": {"a": 1}}, "as a DataArray"),
        ({"weights": xr.DataArray([1, 2], dims="launch_interval")}, "not among the axes"),
        ({"weights": xr.DataArray([1], {"mtbf": [15000.0]})}, "needs one value for mtbf = 2"),
        ({"weights": "seven in forty"}, "Write it like"),
        ({"weights": "7 failures in 40"}, "no unit"),
        ({"weights": "7 failures in 0 yr"}, "above zero"),
        ({"weights": "7 failures in 4 yr", "across": "launch_interval"}, "across has none"),
    ],
)
def test_bad_questions_name_their_fault(cube, arguments, message):
    with pytest.raises(ValueError, match=message):
        explorer.best(cube, "capacity", **{"across": "mtbf"} | arguments)


def test_what_is_not_one_design_in_every_scenario_is_refused(cube):
    sized = explorer.evaluate(mtbf=[2e4, 4e4], **SUPPLY, fill_rate_req=[0.9, 0.95])
    for part in (sized, sized.isel(fill_rate_req=0, drop=True)):
        with pytest.raises(ValueError, match="Sweep capacity"):
            explorer.pareto(part, ["capacity", "mean_wait"], across="mtbf")
    with pytest.raises(ValueError, match="axis of its own"):
        explorer.best(
            cube.stack(design=["mtbf", "capacity"]).reset_index("design"), "capacity", across="mtbf"
        )
