import pytest
from helpers import ONE_DESIGN, ROOT

import explorer


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("2 < mtbf <= 4 yr", "both ends"),
        ("availability >= 99.5", "% sign"),
        ("mean_wait < 72 & capacity < 30", "write 'and'"),
        ("wait_p95 < 3 d", "does not hold wait_p95"),
    ],
)
def test_conditions(where, message):
    design = explorer.evaluate(**ONE_DESIGN)
    with pytest.raises(ValueError, match=message):
        explorer.best(design, "capacity", where=where)


def test_the_names_of_a_table_of_designs(command):
    cube = explorer.sweep(ROOT / "examples" / "designs.toml")
    for where, message in [
        ("design == 'Baseline'", "design_name"),
        ("design_name == 'baseline'", "'Baseline'"),
    ]:
        with pytest.raises(ValueError, match=message):
            explorer.best(cube, "mean_wait", where=where)
    assert "design_name" in command("export", "designs.zarr", "--sel", "design=Baseline").stderr
