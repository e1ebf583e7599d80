import re
import warnings

import numpy as np
import pytest
from helpers import ONE_DESIGN, PAPER_CASE, SUPPLY, flags, listed, reference

import explorer

UNSAFE = {"mtbf": 6000, "n_modules": 180, "launch_interval": "20 d", "lead_time": "390 d", "capacity": 193}


def warnings_of(function, *arguments, **parameters):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **parameters)
    return caught


def test_an_unsafe_design_gets_one_warning_at_the_users_line():
    (warning,) = warnings_of(explorer.evaluate, **UNSAFE)
    assert (warning.category, warning.filename) == (explorer.ModelWarning, __file__)
    assert "fill rate can be far too high" in str(warning.message)
    assert 'model="refined"' in str(warning.message)


def test_the_papers_cases_and_the_refined_model_are_quiet():
    rates = [0.8, 0.85, 0.9, 0.95, 0.99, 0.995, 0.999]
    assert not warnings_of(explorer.evaluate, mtbf=[20000, 10000, 4000], fill_rate_req=rates, **PAPER_CASE)
    assert not warnings_of(explorer.evaluate, **UNSAFE, model="refined")


def test_the_rule_separates_the_reference_simulations():
    def share_warned(rows):
        (warning,) = warnings_of(explorer.evaluate, **listed(rows, *SUPPLY, "capacity")) or [None]
        return int(re.search(r"for (\d+) of", str(warning.message))[1]) / len(rows) if warning else 0

    table = reference("simulated")
    model = explorer.evaluate(**listed(table, *SUPPLY, "capacity"))
    error = abs(model["mean_wait"].values / table["mean_wait"] - 1)
    far = (error > 0.2) | (model["fill_rate"].values > table["fill_rate"] + 0.05)
    assert share_warned(table[far]) >= 0.9
    assert share_warned(table[(error < 0.02) & ~far]) < 0.1


def test_a_large_grid_is_judged_by_a_sample_with_its_corners():
    safe = {"mtbf": np.geomspace(2e4, 2e5, 200), "repair_time": np.linspace(1, 5, 100)}
    assert not warnings_of(explorer.evaluate, **ONE_DESIGN | safe)
    (warning,) = warnings_of(explorer.evaluate, **ONE_DESIGN | safe | {"mtbf": [*safe["mtbf"], 2000]})
    assert "a few of the 20,100 designs" in str(warning.message)


def test_other_functions_do_not_warn():
    cube = explorer.evaluate(**UNSAFE)
    sized = UNSAFE | {"capacity": None, "fill_rate_req": 0.85}
    assert not warnings_of(explorer.simulate, **sized, runs=2)
    assert not warnings_of(explorer.verify, cube)


@pytest.mark.filterwarnings("always::explorer.errors.ModelWarning")
def test_the_command_says_it_once_on_standard_error(command):
    result = command("evaluate", *flags(UNSAFE), "--capacity", 100, "--json")
    assert result.stderr.count("Warning: The paper's model may be far off for 2 of 2 designs") == 1
    assert "Warning" not in result.stdout
