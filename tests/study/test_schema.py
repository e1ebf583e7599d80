import pytest
from helpers import ONE_DESIGN, write_study

import explorer


@pytest.mark.parametrize("table", ["axes", "output"])
def test_model_below_a_table(table):
    study = {"axes": dict(ONE_DESIGN), "output": {}}
    study[table]["model"] = "refined"
    with pytest.raises(ValueError, match="Move it to the top"):
        explorer.sweep(write_study("study.toml", study))
