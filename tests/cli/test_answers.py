import json
import shlex

import pytest

import explorer
from explorer.analysis.decisions import runners_up, shortfalls

LONG = "a very long name " * 9
STUDY = {
    "model": "refined",
    "axes": {
        "mtbf": ["2 yr", "4 yr"],
        "n_modules": 20,
        "launch_interval": "60 d",
        "lead_time": "90 d",
        "capacity": [4, 8, 12, 16],
    },
    "options": {
        "servicer": {
            "slow": {"max_delta_v": 50, "servicer_per_year": 1e6},
            LONG: {"max_delta_v": 200, "servicer_per_year": 9e6, "servicer_mass": "3 t"},
        }
    },
    "costs": {"capacity_per_year": 1e5},
}
QUESTION = ["--minimize", "total_cost", "--where", "fill_rate >= 90%"]


@pytest.fixture(scope="module")
def cube():
    axes = explorer.evaluate(**STUDY["axes"], options=STUDY["options"], model="refined")
    return explorer.add_costs(axes, STUDY["costs"])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("answers") / "my cube.zarr"
    explorer.sweep(STUDY, path)
    return path


def test_best_leads_with_the_answer_and_suggests_a_command_that_runs(command, path, cube):
    fill_rates = cube.fill_rate.sel(servicer="slow", mtbf=2 * 8766)
    assert fill_rates.sel(capacity=4) < 0.9 < fill_rates.sel(capacity=8)
    result = command("best", path, *QUESTION, "--sel", "mtbf=2 yr")
    assert result.stdout.startswith("Least total cost with fill rate at least 90%: $1.8M a year\n")
    assert "Build   1 slow servicer; 8 spares\n" in result.stdout
    assert "servicers $1M (56%), depot $800k (44%)\n" in result.stdout
    _, *words = shlex.split(result.stderr.partition("by simulation:")[2].replace("\\\n", ""))
    assert json.loads(command(*words, "--json").stdout)["confirmed"]


@pytest.mark.parametrize("everything", [[], ["--all"]])
@pytest.mark.parametrize(
    "words",
    [
        ["best", *QUESTION],
        ["best", *QUESTION, "--by", "servicer,mtbf"],
        ["best", *QUESTION, "--across", "mtbf"],
        ["best", *QUESTION, "--across", "servicer", "--rule", "regret"],
        ["pareto", "--minimize", "total_cost,mean_wait", "--across", "mtbf"],
        ["pareto", "--where", "mean_wait < 1 h", "--across", "mtbf"],
        ["knee"],
        ["sensitivity"],
    ],
)
def test_no_line_is_too_long(command, path, words, everything):
    result = command(words[0], path, *words[1:], *everything)
    assert result.exit_code == 0
    assert 0 < max(map(len, result.stdout.splitlines())) <= 100


@pytest.mark.parametrize("across", [None, "mtbf"])
@pytest.mark.parametrize(("objective", "other"), [("total_cost", LONG), ("mean_wait", "slow")])
def test_the_runner_up_is_the_best_of_another_alternative(cube, across, objective, other):
    question = {"minimize": objective, "where": "fill_rate >= 90%", "across": across}
    found = runners_up(cube, explorer.best(cube, **question))[0]
    expected = explorer.best(cube.sel(servicer=[other]), **question)
    assert (found["servicer"], found["capacity"]) == (other, expected["capacity"])


def test_the_card_tells_the_second_best_from_the_best_of_another_alternative(command, path):
    card = command("best", path, *QUESTION, "--sel", "mtbf=2 yr").stdout
    assert "Second  1 slow servicer; 12 spares: $2.2M a year, 22% more\n" in card
    assert "Or      the best with another servicer has 1 a very long name" in card
    card = command("best", path, *QUESTION, "--sel", "mtbf=2 yr", "--sel", "capacity=8").stdout
    assert "Second" not in card
    assert card.count("another servicer") == 1


@pytest.mark.filterwarnings("always::explorer.errors.DataWarning")
def test_a_price_that_the_alternatives_overrule_is_not_ignored_in_silence(command, path):
    told = command("best", path, *QUESTION, "--price", "servicer_per_year=5").stderr
    assert "servicer_per_year that you gave is ignored" in " ".join(told.split())
    assert "--reuse" in told
    assert "ignored" not in command("best", path, *QUESTION, "--price", "capacity_per_year=5").stderr


def test_without_another_alternative_the_runner_up_has_another_depot(cube):
    answer = explorer.best(cube, "total_cost", where="servicer == 'slow'")
    assert runners_up(cube, answer)[0]["capacity"] == answer["capacity"] + 4


def test_the_runner_up_is_no_design_that_simulation_passed_over(cube):
    slow = cube.sel(servicer="slow")
    answer = explorer.best(slow, "total_cost", where="capacity == 8").assign(confirmed=True)
    assert runners_up(slow, answer.assign_attrs(where="[]"))[0]["capacity"] == 12


def test_a_bound_is_out_of_reach_alone_or_beside_the_others(cube):
    def missed(where):
        return shortfalls(cube, explorer.best(cube, "total_cost", where=where))

    assert missed("mean_wait < 1 h and capacity < 9") == [("mean_wait", 1, cube.mean_wait.min(), True)]
    together = missed(["fill_rate >= 99%", "capacity <= 4"])
    assert together[0] == ("fill_rate", 0.99, cube.fill_rate.sel(capacity=4).max(), False)


def test_a_count_names_its_scenarios_in_words(command, path):
    assert "for each number of spares." in command("best", path, *QUESTION, "--by", "capacity").stdout
