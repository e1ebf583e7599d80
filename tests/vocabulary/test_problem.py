import pytest
from helpers import ONE_DESIGN

from explorer.study.loading import load_study
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.modules import checked_modules
from explorer.vocabulary.problem import Problem, chosen_model
from explorer.vocabulary.quantities import RESULTS
from explorer.vocabulary.space import build_space

TYPES = checked_modules([{"name": "wheel", "count": 40, "mtbf": 1e4}])


def problem(modules=None, **given):
    given = {"servicers": 1} | given
    return Problem("refined", build_space(ONE_DESIGN | given, modules), None, modules=modules)


@pytest.mark.parametrize(
    "name", ["servicers", "launch_limit", "launch_cv", "min_order", "spares_per_trip", "deadline"]
)
def test_a_wider_parameter_chooses_the_refined_model(name):
    assert load_study({"axes": ONE_DESIGN | {name: 1}}).problem.model == "refined"
    assert load_study({"axes": ONE_DESIGN | {name: 1}, "model": "paper"}).problem.model == "paper"


def test_only_a_wider_system_leaves_the_papers_model():
    assert load_study({"axes": ONE_DESIGN | {"max_delta_v": 200}}).problem.model == "paper"
    assert chosen_model(None, build_space(ONE_DESIGN), Fleet(), TYPES) == "refined"


@pytest.mark.parametrize(
    ("given", "gained"),
    [
        ({"servicers": 2}, set()),
        ({"deadline": 9}, {"on_time", "on_time_se"}),
        ({"min_order": 1}, {"order_rate", "order_rate_se"}),
        ({"modules": TYPES}, {"type_capacity", "type_fill_rate", "type_mean_wait", "type_demand_rate"}),
    ],
)
def test_results_come_with_their_inputs(given, gained):
    assert (
        set(filter(problem(**given).has_result, RESULTS)) - set(filter(problem().has_result, RESULTS))
        == gained
    )


def test_dimensions_of_results():
    axes = {"mtbf": [1, 2], "max_delta_v": [50, 90]}
    assert problem(**axes).result_dims("mean_delta_v") == ("max_delta_v",)
    assert problem(**axes, spares_per_trip=2).result_dims("mean_delta_v") == tuple(axes)
    assert problem(TYPES, **axes).result_dims("type_capacity") == (*axes, "module_type")
