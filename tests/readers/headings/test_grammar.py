"""Every word of a heading is accounted for, and every row that sums others is left out."""

import random
import re
import warnings
from pathlib import Path

import pytest

from explorer import Fleet
from explorer.errors import DataWarning, InputError
from explorer.readers.columns.quantities import ColumnChoice
from explorer.readers.designs import read_designs
from explorer.readers.tables.table import Reading
from explorer.study.modules import given_modules
from explorer.vocabulary.notices import keeping_accounts


def read(text, satellites=None, **settings):
    Path("parts.csv").write_text(text.replace(" // ", "\n"), encoding="utf-8")
    return given_modules({"file": "parts.csv", **settings}, fleet=satellites and Fleet(satellites=satellites))


def quietly(text, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return read(text, **settings)


# Headings, each with what a 1 under it is: failures an hour, hours, money or kilograms.
RATES = {
    **dict.fromkeys(
        [
            "Failure rate x10^-6 (1/h)",
            "λ·10⁶ (1/h)",
            "Failure rate (1e-6/h)",
            "Failure rate (×10⁻⁶ h⁻¹)",
            "Failure rate (x 10^6 /hr)",
            "Failure rate [E-6/h]",
            "Failure rate (10-6/h)",
            "Failure rate (1/(10^6 h))",
            "Failure rate (1/h) x 1E-06",
            "Failure rate (ppm/h)",
            "λ / 10^-6 h^-1",
            "Failures per million hours",
            "failure_rate_per_1e6_h",
            "Failure rate (f/Mh)",
            "Failure rate (kFIT)",
            "FPMH",
            "MTBF (per 10^6 h)",
        ],
        1e-6,
    ),
    **dict.fromkeys(["Unit FIT", "FIT rate", "FIT (failures per 10^9 h)", "Failure rate, FIT each"], 1e-9),
    **dict.fromkeys(["Failure rate (%/1000 h)", "Failure rate % per 1,000 hours"], 1e-5),
    **dict.fromkeys(["Failure rate % (per yr)", "Annual failure rate (%)"], 0.01 / 8766),
}
LIVES = {
    **dict.fromkeys(["MTBF (10^6 h)", "MTBF x10^6 (h)", "MTBF (million hours)", "MTBF [M hrs]"], 1e6),
    **dict.fromkeys(
        ["MTBF (khr)", "mtbf_kh", "MTBF (h x 1000)", "MTBF ('000 h)", "MTBF (h) (thousands)"], 1e3
    ),
    **dict.fromkeys(["MTBF / yr", "Predicted MTBF in years"], 8766),
}
PRICES = {
    **dict.fromkeys(
        ["Cost ($000)", "Cost $k", "Cost (000s USD)", "Cost x1000 ($)", "price_kusd", "Cost ($000) ($)"], 1e3
    ),
    **dict.fromkeys(["Price (M€)", "Unit cost (FY24 $M)", "Cost per unit ($ millions)"], 1e6),
}
MASSES = {"Mass / kg": 1, "Mass (10^3 kg)": 1e3, "Unit weight (g)": 1e-3, "Mass (kg/unit)": 1}


@pytest.mark.parametrize(
    ("key", "heading", "expected"),
    [
        *(("mtbf", heading, 1 / (2.5 * size)) for heading, size in RATES.items()),
        *(("mtbf", heading, 2.5 * size) for heading, size in LIVES.items()),
        *(("price", heading, 2.5 * size) for heading, size in PRICES.items()),
        *(("mass", heading, 2.5 * size) for heading, size in MASSES.items()),
    ],
)
def test_scales_and_units_compose(key, heading, expected):
    life = ("", "") if key == "mtbf" else (",MTBF", ",1000")
    found = read(f'Part,Qty,"{heading}"{life[0]} // wheel,4,2.5{life[1]}')
    assert getattr(found, key) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("units", "life"), [("1e-6/h", 4e5), ("x10^-6/h", 4e5), ("%/1000 h", 4e4), ("10^6 h", 2.5e6)]
)
def test_a_row_of_units(units, life):
    heading = "MTBF" if life > 1e6 else "Failure rate"
    found = read(f"Part,Qty,{heading},Cost // ,,{units},$000 // wheel,4,2.5,3")
    assert (found.mtbf[0], found.price[0]) == pytest.approx((life, 3000))


@pytest.mark.parametrize(
    ("heading", "quoted"),
    [
        ("Failure rate x10^-6 (FPMH)", "x10^-6"),
        ("FIT x 1000", "x1000"),
        ("Failure rate (10^6 h)", "h"),
        ("Failure rate (per 10^-6 h)", "per 10^-6 h"),
        ("Failure rate per satellite (FIT)", "per satellite"),
        ("MTBF % (h)", "%"),
        ("MTBF 2 (h)", "2"),
        ("MTBF (m)", "m"),
        ("MTBF (10E6 h)", "10e6"),
        ("MTBF (1/h)", "/ h"),
        ("MTBF (Jahre)", "jahre"),
        ("Total MTBF (h)", "total"),
    ],
)
def test_what_is_left_over_is_refused_until_units_settle_it(heading, quoted):
    text = f"Part,Qty,{heading} // wheel,4,2.5"
    with pytest.raises(InputError, match=f"{re.escape(repr(quoted))}.*units = {{ mtbf"):
        read(text)
    assert read(text, units={"mtbf": "1e-6/h"}).mtbf == [4e5]


@pytest.mark.parametrize(
    ("units", "message"),
    [({"mtbf": "kg"}, "not allowed"), ({"mass": "kg"}, "no column for mass"), ({"mtfb": "h"}, "mtbf")],
)
def test_bad_units(units, message):
    with pytest.raises(InputError, match=message):
        read("Part,Qty,MTBF // wheel,4,2.5", units=units)


@pytest.mark.parametrize("heading", ["Failure rate total (FPMH)", "Failure rate x Qty (FPMH)", "N·λ (FPMH)"])
def test_totals_of_a_row_are_shared(heading):
    with pytest.warns(DataWarning, match="for the whole row"):
        found = read(f"Part,Qty,{heading},Total mass,Extended cost // wheel,4,10,8,4 // pump,2,20,8,4")
    assert found.own_parameters["mtbf"] == pytest.approx(200_000)
    assert (found.mass.tolist(), found.price.tolist()) == ([2, 4], [1, 2])


def test_the_plainest_heading_is_taken():
    with pytest.warns(DataWarning, match="not used: 'Total FIT', 'Mass margin', 'Part number'"):
        found = read("Part,QPA,Total FIT,Unit FIT,Mass margin,Part number // wheel,4,4000,1000,5,77")
    assert (found.count, found.mtbf, found.mass) == ([4], [1e6], None)


@pytest.mark.parametrize(
    "heading", ["Qty (per satellite)", "Qty/sat", "Units per sat", "Number per S/C", "qty_per_spacecraft"]
)
def test_a_count_per_satellite(heading):
    text = f"Part,{heading},MTBF (h) // wheel,4,400000 // pump,2,100000"
    with pytest.warns(DataWarning, match="56 satellites"):
        assert read(text, satellites=56).count.sum() == 336
    with pytest.warns(DataWarning, match=r"for 10 satellites|No fleet is given"):
        assert read(text).count.sum() == 60
    assert read(text, satellites=56, units={"count": "total"}).count.sum() == 6


def test_an_unknown_word_gets_a_notice():
    with pytest.warns(DataWarning, match=r"read as mtbf \(failures in 1e\+09 h\), passing over 'vendor'"):
        assert read("Part,Qty,Vendor failure rate (FIT) // wheel,4,1000").mtbf == [1e6]


def test_named_columns_and_designs_go_through_the_grammar():
    assert read("Part,Qty,Life x1000 (h) // wheel,4,2", columns={"mtbf": "life"}).mtbf == [2000]
    Path("designs.csv").write_text("MTBF (10^3 h),Lead time x2\n2,3")
    with pytest.raises(InputError, match="'x2' is left over"):
        read_designs("designs.csv", Reading(), ColumnChoice())
    values, _ = read_designs("designs.csv", Reading(), ColumnChoice(units={"lead_time": "d"}))
    assert values == {"mtbf": [2000], "lead_time": [72]}


@pytest.mark.parametrize(
    "rows",
    [
        "wheel,4,2500 // gyro,2,1000 // AOCS total,6,12000 // pump,2,10000 // System total,8,32000",
        "wheel,4,2500 // gyro,2,1000 // AOCS,6,12000 // pump,2,10000 // Thermal,2,20000 // Bus,8,32000",
        "Bus,8,32000 // AOCS,6,12000 // wheel,4,2500 // gyro,2,1000 // pump,2,10000",
        "wheel,4,2500 // Bus,8,32000 // gyro,2,1000 // pump,2,10000",
        "wheel,4,2500 // gyro,2,1000 // AOCS,6,3500 // pump,2,10000 // Bus,8,13500",
        "AOCS,, // wheel,4,2500 // gyro,2,1000 // ,,12000 // pump,2,10000 // Overall,8,4000",
    ],
)
def test_totals_are_left_out(rows):
    with pytest.warns(DataWarning, match="left out as a"):
        assert read(f"Name,Qty,FIT // {rows}").names == ("wheel", "gyro", "pump")


@pytest.mark.parametrize("row", ["pump,6,10000", "Total pressure sensor,6,900", "pump,6,2500"])
def test_a_row_that_adds_up_by_chance_stays(row):
    assert len(read(f"Name,Qty,FIT // wheel,4,2500 // gyro,2,1000 // {row}")) == 3


@pytest.mark.parametrize("row", ["pump,6,2000", "pump,1,12000"])
def test_a_row_that_may_be_a_total_stays_with_a_notice(row):
    with pytest.warns(DataWarning, match="may sum other rows: 'pump'"):
        assert len(read(f"Name,Qty,FIT // wheel,4,2500 // gyro,2,1000 // {row}")) == 3


GROUPED = (
    "Group,Subgroup,Subassembly,MTBF [h],Number in Primary System\r"
    "Air,A,fan,900,1\r,,pump,700,2\r,B,pump,500,4\r,,valve,300,1\rWater,A,valve,110,1\r,,valve,130,3"
)


def test_repeated_names_and_the_account():
    with keeping_accounts() as accounts:
        found = quietly(GROUPED, exclude={"Subassembly": "fan"})
    assert found.names == ("A / pump", "B / pump", "B / valve", "A / valve (1)", "A / valve (2)")
    account = accounts["parts.csv"]
    assert ("MTBF [h]", "mtbf", "h") in account.columns
    assert account.left_out == [("1 row (line 2)", "exclude.Subassembly = 'fan' matches")]


def test_a_filter_takes_a_whole_group_that_is_named_once():
    assert quietly(GROUPED, where={"Group": "Air"}).count.sum() == 8


def random_rate(rng):
    """Return a heading, the failures an hour of a 1 under it, and whether it is a row's total."""
    power = rng.choice([3, 6, 9])
    word = {3: "thousand", 6: "million", 9: "billion"}[power]
    time, hours = rng.choice([("h", 1), ("hours", 1), ("yr", 8766)])
    small = rng.choice([f"10^-{power}", f"1e-{power}", f"1E-0{power}"])
    large = rng.choice([f"10^{power}", f"1e{power}", word, str(10**power)])
    parts, size = rng.choice(
        [
            ([f"x{small}", f"(1/{time})"], 10.0**-power / hours),
            ([f"·10^{power}", f"[per {time}]"], 10.0**-power / hours),
            ([f"({small}/{time})"], 10.0**-power / hours),
            ([f"per {large} {time}"], 10.0**-power / hours),
            (["%", f"(per {large} {time})"], 10.0 ** -(power + 2) / hours),
            ([f"({small} FPMH)"], 10.0 ** -(power + 6)),
            ([f"x{small}", "(FIT)"], 10.0 ** -(power + 9)),
        ]
    )
    basis = rng.choice(["", "", "each", "(per unit)", "total", "(x Qty)"])
    parts += [rng.choice(["failure rate", "λ"]), basis, rng.choice(["", "", "predicted", "vendor"])]
    rng.shuffle(parts)
    return " ".join(filter(None, parts)), size, basis in ("total", "(x Qty)")


def test_a_random_table_is_read_right_or_refused():
    rng, read_right = random.Random(17), 0
    groups = [{"wheel": (4, 4.1e5), "gyro": (2, 9.7e5)}, {"pump": (6, 1.3e5), "valve": (3, 2.9e6)}]
    types = groups[0] | groups[1]
    for _ in range(300):
        heading, size, of_row = random_rate(rng)

        def summed(label, members, rows, size=size):
            rate = sum(count / life for count, life in members.values()) / size
            total = [(label, sum(count for count, _ in members.values()), f"{rate:.5e}")]
            return rng.choice([rows, total + rows, rows + total])

        rows = []
        for label, group in zip(["AOCS", "Thermal subtotal"], groups, strict=True):
            own = [
                (name, n, f"{(n if of_row else 1) / life / size:.12e}") for name, (n, life) in group.items()
            ]
            rows += summed(label, group, own)
        rows = [("Part", "Qty", heading), *summed(rng.choice(["Bus", "Total"]), types, rows)]
        order = rng.sample(range(3), 3)
        try:
            found = quietly("\n".join(",".join(str(row[at]) for at in order) for row in rows))
        except InputError:
            continue
        assert found.names == tuple(types), rows
        assert found.mtbf == pytest.approx([life for _, life in types.values()]), heading
        read_right += 1
    assert read_right > 200


def test_a_type_that_adds_up_by_chance_can_be_kept():
    text = "Name,Qty,FIT // wheel,1,1000 // gyro,1,3000 // pump,2,4000 // AOCS total,4,12000"
    with pytest.warns(DataWarning, match="'pump'.*set keep_sums"):
        assert read(text).names == ("wheel", "gyro")
    with pytest.warns(DataWarning, match=r"'AOCS total' \(line 5\)\.$"):
        assert read(text, keep_sums=True).names == ("wheel", "gyro", "pump")


def test_the_headings_of_trips_are_accounted_for():
    trips = Path("trips.csv")
    trips.write_text("Outbound travel time (10^3 s),inbound_d,Delta-v round trip (km/s)\n7.2,2,0.5\n")
    fleet = Fleet.read(trips)
    assert (fleet.outbound[0], fleet.inbound[0], fleet.delta_v[0]) == (2, 48, 500)
    trips.write_text("Outbound x10 (h),Inbound (h)\n1,2\n")
    with pytest.raises(InputError, match="'x10' has no sure meaning"):
        Fleet.read(trips)
