from pathlib import Path

import pytest

import explorer


def test_an_export_is_not_a_cube():
    Path("cube.nc").touch()
    with pytest.raises(ValueError, match="is a file"):
        explorer.open_cube("cube.nc")
