import json

from helpers import ONE_DESIGN

import explorer


def test_selections(command):
    explorer.sweep({"axes": ONE_DESIGN | {"mtbf": [2092.44597099, "3 yr"]}}, "cube.zarr")
    best = ("best", "cube.zarr", "--minimize", "capacity", "--json", "--sel")
    assert json.loads(command(*best, "mtbf=2092.45").stdout)["mtbf"] == 2092.44597099
    assert command(*best, "mtbf=2092.4").exit_code == 2
    assert "both ends" in command(*best, "mtbf=2..4 yr").stderr
    assert command(*best, "mtbf=0..4 yr").exit_code == 0
