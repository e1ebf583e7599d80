from pathlib import Path

import pytest

from explorer.readers.columns.quantities import ColumnChoice
from explorer.readers.designs import read_designs
from explorer.readers.tables.table import Reading


def read(text):
    Path("designs.csv").write_text(text, encoding="utf-8")
    return {
        name: column.tolist()
        for name, column in read_designs("designs.csv", Reading(), ColumnChoice())[0].items()
    }


@pytest.mark.parametrize(
    "header",
    [
        "Thrust (mN),Servicer mass (t),Depot inclination (deg),Depot node [°]",
        "thrust_mN,servicer_mass_t,depot_inclination_deg,depot_node",
        "Thrust / 10^-3 N,Servicer mass (1000 kg),Depot inclination,Depot ascending node",
        "Thrust,Servicer mass,Depot inclination,Depot node\nmN,t,deg,deg",
    ],
)
def test_the_units_of_flight(header):
    assert read(f"{header}\n580,2.4,1.5,70\nnone,3,0,0\n") == {
        "thrust": [0.58, float("inf")],
        "servicer_mass": [2400, 3000],
        "depot_inclination": [1.5, 0],
        "depot_node": [70, 0],
    }


def test_an_unknown_unit_of_thrust_is_refused():
    with pytest.raises(ValueError, match="'lbf' is unknown"):
        read("Thrust (lbf)\n1\n")


def test_a_bare_mass_or_inclination_is_no_parameter():
    with pytest.warns(UserWarning, match="not used: 'Mass"):
        assert read("Modules (n),Mass (kg),Inclination,Node\n5,1,2,3\n") == {"n_modules": [5]}
