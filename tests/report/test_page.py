"""The report, as a reader meets it in a browser."""

import html
import json
import os
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import sync_playwright

import explorer
from explorer.analysis.decisions import confirmation, runners_up
from explorer.analysis.out_of_core import boxes
from explorer.analysis.out_of_core.scan import Scan
from explorer.display.card import card_of
from explorer.display.values import Notation
from explorer.errors import DataWarning
from explorer.report.sections import curves_and_maps, pareto_fronts

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
MARKUP = '</script><b id="bold">R&D</b> {{ 1 + 1 }} <!--'


@pytest.fixture(scope="module")
def page():
    """One for all the tests, so that the browser compiles Plotly once."""
    if (chromium := shutil.which("chromium")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no chromium on PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page(offline=True)


@pytest.fixture
def read(page):
    """Write a report and open it. No test may cause an error or a request."""
    faults, path = [], Path("report.html").absolute()
    listeners = {
        "console": lambda message: message.type == "error" and faults.append(message.text),
        "pageerror": lambda error: faults.append(str(error)),
        "request": lambda request: request.url == path.as_uri() or faults.append(request.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def read(cube, samples=0, **options):
        page.goto(explorer.write_report(cube, path, samples=samples, **options).as_uri())
        return page

    yield read
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    page.emulate_media(media="screen")
    assert faults == []


@pytest.fixture(scope="module")
def cube():
    return explorer.evaluate(
        mtbf=[2000, 4000, 10000, 20000],
        n_modules=[20, 50, 100],
        launch_interval=[720, 1213.4],
        lead_time=[720, 2160],
        fill_rate_req=[0.8, 0.9, 0.95, 0.99, 0.999],
    )


def plotted(page, chart, key, trace=0):
    return page.evaluate(
        "([id, trace, key]) => document.getElementById(id).data[trace][key]", [chart, trace, key]
    )


def shown(page, chart, values):
    """Return stored values in the unit that the chart's upright axis names."""
    unit = page.text_content(f"#{chart} .ytitle").rpartition("(")[2][:-1]
    return pytest.approx(np.asarray(values) / {"h": 1, "d": 24, "$M a year": 1e6}[unit], rel=1e-7)


def findings(cube, **options):
    page = explorer.write_report(cube, "r.html", **options).read_text("utf-8")
    return html.unescape(page[page.index('id="answer"') : page.index('id="curves"')])


def choose(page, **labels):
    for name, label in labels.items():
        page.select_option(f"select[name={name}]", label=label)


def test_selectors_change_the_plotted_numbers_to_the_cubes(read, cube):
    page = read(cube, samples=3)
    before = plotted(page, "curve", "y")
    choose(page, mtbf="833 d", n_modules="50", lead_time="30 d", fill_rate_req="99%")
    curve = cube.sel(mtbf=20000, n_modules=50, launch_interval=1213.4, lead_time=720)
    assert plotted(page, "curve", "y") == shown(page, "curve", curve.mean_wait) != before
    assert plotted(page, "curve", "x") == curve.capacity.values.tolist()
    assert plotted(page, "curve", "x", trace=1) == [explorer.knee(curve).capacity]
    assert plotted(page, "curve", "y", trace=2)[0] == shown(page, "curve", curve.mean_wait_no_stockout)

    choose(page, **{"map-result": "Spares", "map-x": "Modules"})
    plane = cube.capacity.sel(launch_interval=1213.4, lead_time=720, fill_rate_req=0.99)
    assert plotted(page, "map", "z") == plane.transpose("mtbf", "n_modules").values.tolist()

    choose(page, pareto="MTBF 167 d and 20 modules", explained="Spares")
    front = explorer.pareto(cube.sel(mtbf=4000, n_modules=20), ["capacity", "mean_wait"])
    assert plotted(page, "front", "y") == shown(page, "front", front.mean_wait)
    assert page.locator("#pareto-table td:first-child").all_inner_texts() == list(
        map(str, front.capacity.values)
    )
    assert plotted(page, "indices", "x", trace=1) == sorted(
        explorer.sensitivity(cube, "capacity").total.values
    )
    assert plotted(page, "errors", "y") == explorer.verify(cube, 3).wait_error.values.tolist()

    findings = page.inner_text("#findings")
    assert f"saturated in {(cube.utilization >= 0.95).mean():.0%} of the designs" in findings
    least = cube.capacity.sel(mtbf=10000, n_modules=50).min()
    assert page.inner_text(".card h2") == f"Smallest depot: {least:d} spares, confirmed by simulation"
    assert "hinned" not in page.inner_text("body")


def test_a_thinned_report_says_so_and_keeps_exact_numbers(read, cube, monkeypatch):
    monkeypatch.setattr(curves_and_maps, "_MOST_BYTES", 24 * 2**4 * 3)
    monkeypatch.setattr(pareto_fronts, "_MOST_ROWS", 2)
    page = read(cube.chunk(2))
    assert "2 of 4 values of MTBF" in page.inner_text("#curves")
    assert "4 of 12 scenarios" in page.inner_text("#pareto")
    assert "thinned to 2" in page.inner_text("#pareto")
    curve = cube.isel(mtbf=-1, n_modules=-1, launch_interval=-1, lead_time=-1)
    assert plotted(page, "curve", "y") == shown(page, "curve", curve.mean_wait[::2])
    assert plotted(page, "curve", "x", trace=1) == [explorer.knee(curve).capacity]


def test_a_list_is_reported_and_users_text_stays_text(read):
    mtbf = xr.DataArray([4000, 20000], {"design": [MARKUP, "plain"]})
    designs = explorer.evaluate(
        mtbf=mtbf,
        n_modules=50,
        launch_interval=720,
        lead_time=720,
        fill_rate_req=[0.9, 0.99],
        max_delta_v="none",
    )
    priced = explorer.add_costs(designs, capacity_per_year=1, currency="<b>$</b>", note=MARKUP)
    page = read(priced.assign_attrs(study=json.dumps({"note": MARKUP})), title=MARKUP, by="design")
    assert page.title() == page.inner_text("h1") == MARKUP
    assert page.locator("#bold").count() == 0
    assert page.text_content("#front .xtitle") == "Total cost (<b>$</b> a year)"
    assert plotted(page, "list", "y") == shown(page, "list", designs.mean_wait.sel(fill_rate_req=0.99))
    assert "list of designs" in page.inner_text("#sensitivity")


def test_an_unfinished_cube_is_reported_with_one_warning(read, cube):
    unfinished = cube.copy(deep=True)
    unfinished.status[2] = 0
    with pytest.warns(DataWarning, match="60 of 240 designs") as caught:
        page = read(unfinished)
    assert len(caught) == 1
    assert "60 of 240 designs" in page.inner_text("header")
    assert plotted(page, "curve", "y") == []
    assert plotted(page, "map", "z")[0][2] is None


@pytest.mark.parametrize(
    "part",
    [lambda cube: cube.isel(dict.fromkeys(cube.dims, 0)), lambda cube: cube[["demand_rate"]].drop_attrs()],
)
def test_a_single_design_or_a_bare_dataset_still_gets_a_report(read, cube, part):
    assert "The study has" in read(part(cube), samples=1).inner_text("#findings")


def test_the_report_names_files_without_their_folders(cube):
    study = {
        "fleet": {"file": "people/fleet.csv"},
        "other": ["C:\\people\\log.tsv", "/people/a.csv", "7 /yr"],
    }
    page = explorer.write_report(cube.assign_attrs(study=json.dumps(study)), "r.html", samples=0).read_text(
        "utf-8"
    )
    shown = page[page.index("<pre>") : page.index("</pre>")]
    assert "people" not in shown
    assert all(text in shown for text in ("fleet.csv", "log.tsv", "a.csv", "7 /yr"))


@pytest.mark.parametrize("rule", ["mean", "regret"])
def test_the_robust_design_is_drawn_beside_each_scenarios_own_best(read, rule, monkeypatch):
    monkeypatch.setattr(boxes, "BOX_CELLS", 16)
    rated = explorer.evaluate(
        mtbf=[4e4, 1e4, 2e4], n_modules=[20, 50], launch_interval=720, lead_time=720, capacity=range(4, 30, 3)
    )
    cube = explorer.add_costs(rated, capacity_per_year=4e5, downtime_per_hour=6000)
    asked = {"where": "mean_wait <= 4 d", "across": "mtbf", "rule": rule, "weights": [1, 2, 4]}
    page, middle = read(cube.chunk(2), **asked), cube.sel(n_modules=50).sortby("mtbf")
    choice = explorer.best(cube.sel(n_modules=50), "total_cost", **asked).sortby("mtbf")
    own = explorer.best(middle, "total_cost", where=asked["where"], by="mtbf")
    for place, name in enumerate(["total_cost", "mean_wait"]):
        assert plotted(page, f"hedge-{place}", "y") == shown(page, f"hedge-{place}", choice[name])
        assert plotted(page, f"hedge-{place}", "y", trace=1) == shown(page, f"hedge-{place}", own[name])
    assert f"Build 1 servicer and {choice.capacity.item()} spares." in page.inner_text(".card")
    assert plotted(page, "indices", "x", trace=1) == pytest.approx(
        sorted(explorer.sensitivity(cube).total.values)
    )


NAMES = [MARKUP, "007", "<a href='https://example.invalid'>%{x}</a>", "=1+1 " + "long " * 20]
TYPES = [
    {"name": name, "count": 10 * n, "mtbf": 9000 * n**2, "mass": 40 / n, "price": 1e5 * (5 - n) ** 2}
    for n, name in enumerate(NAMES, 1)
]
SUPPLY = {"launch_interval": 720, "lead_time": 720}
OVERLOADED = {"mtbf": 6000, "n_modules": 180, "launch_interval": "20 d", "lead_time": "390 d"}


def test_module_types_show_their_mix_their_waiting_and_what_the_stock_buys(read):
    cube = explorer.evaluate(
        modules=TYPES, launch_interval=[720, 1500], lead_time=720, fill_rate_req=[0.8, 0.9, 0.99]
    )
    page = read(cube.chunk(2), where="availability >= 0.99")
    choice = explorer.best(cube, ["depot_price", "mean_wait"], where="availability >= 0.99")
    hours = choice.type_demand_rate * choice.type_mean_wait
    assert plotted(page, "stock", "x") == choice.type_capacity.values.tolist()
    assert plotted(page, "waiting", "x", trace=1) == pytest.approx((hours / hours.sum()).values)
    assert f"“{hours.idxmax().item()}” causes the most waiting" in page.inner_text("#findings")
    assert page.locator("#mix tbody th").all_text_contents() == choice.module_type.values.tolist()
    assert page.locator("#stock .ytick").all_text_contents()[:2] == [MARKUP[:29] + "…", "007"]
    assert page.locator("#bold, #mix a[href]").count() == 0
    choose(page, launch_interval="30 d")
    curve = explorer.add_costs(cube).sel(launch_interval=720)
    assert plotted(page, "outlay", "x") == pytest.approx(curve.depot_price.values / 1e6)
    assert plotted(page, "outlay", "y") == pytest.approx(100 * curve.availability.values)


@pytest.mark.parametrize(
    ("part", "has_mix"),
    [
        (lambda cube: cube.isel(module_type=0), False),
        (lambda cube: cube.isel(module_type=[0, 1]), False),
        (lambda cube: cube.drop_vars(["type_capacity", "type_demand_rate"]), True),
    ],
)
def test_part_of_the_results_by_type_still_gets_a_report(part, has_mix):
    text = findings(part(explorer.evaluate(modules=TYPES, **SUPPLY, fill_rate_req=[0.8, 0.99])), samples=0)
    assert ("The stock list" in text, "most waiting" in text) == (has_mix, False)


def test_the_wider_axes_and_results_can_be_mapped(read):
    wider = {"servicers": [1, 2], "launch_limit": [9, "none"], "launch_cv": [0, 1], "min_order": [1, 3]}
    wider |= {"spares_per_trip": [1, 4], "deadline": [100, "none"]}
    cube = explorer.evaluate(mtbf=2e4, n_modules=50, **SUPPLY, capacity=[8, 12], **wider)
    page = read(cube)
    choose(page, deadline="4.17 d")
    plane = cube.sel(launch_limit=np.inf, launch_cv=1, min_order=3, spares_per_trip=4, deadline=100)
    for name, factor in {"on_time": 100, "order_rate": 8766, "mean_delta_v": 1}.items():
        choose(page, **{"map-result": Notation(cube).name(name)})
        expected = factor * plane[name].transpose("servicers", "capacity")
        np.testing.assert_allclose(plotted(page, "map", "z"), expected, rtol=1e-14)
    assert "deadline no limit" in page.inner_text(".card")


@pytest.fixture
def flattered(monkeypatch):
    """The paper's model gives 193 spares a fill rate of 0.86 here, and simulation 0.37."""
    monkeypatch.setattr(confirmation, "_RUNS", (8,))
    with warnings.catch_warnings(action="ignore"):
        return explorer.evaluate(**OVERLOADED, capacity=[193, 260])


def test_the_headline_is_a_design_that_simulation_confirms(flattered):
    text = findings(flattered, where="fill_rate >= 0.85", samples=1)
    assert "Smallest depot with fill rate at least 85%: 260 spares, confirmed by simulation" in text
    assert "Simulation confirms that this design meets the conditions." in text
    assert "The model's own choice, at 193, did not pass." in text


def test_a_headline_that_is_not_confirmed_says_so(flattered, monkeypatch):
    question = {"cube": flattered.sel(capacity=[193]), "where": "fill_rate >= 0.85", "samples": 1}
    with pytest.warns(DataWarning, match="not confirmed"):
        assert "No design was shown to meet the conditions." in findings(**question)
    monkeypatch.setattr(confirmation, "_STANDARD_ERRORS", 1e6)
    with pytest.warns(DataWarning, match="not confirmed"):
        assert "too close to a limit for simulation to tell" in findings(**question)


def test_two_passes_suffice_and_no_samples_means_no_simulation(flattered, monkeypatch):
    passes, reduce = [], Scan.reduce
    monkeypatch.setattr(Scan, "reduce", lambda *arguments: passes.append(1) or reduce(*arguments))
    assert "Simulation confirms" in findings(flattered, where="fill_rate >= 0.2", samples=1)
    assert len(passes) <= 2
    monkeypatch.setattr(confirmation, "Measurements", None)
    assert "This design is not confirmed. No simulation was asked for." in findings(flattered, samples=0)


def test_a_failed_spot_check_leads_the_findings(read):
    page = read(explorer.sweep({"axes": OVERLOADED | {"capacity": 193}}, "cube.zarr", spot_check=True))
    assert page.inner_text("#findings li a") == "The model would mislead you in part of this study."
    assert "fill rate" in page.inner_text("#spot-check.warning")


@pytest.mark.parametrize("other", [{}, {"model": "refined"}, {"fleet": explorer.Fleet(longitudes=[0, 90])}])
def test_a_joined_cube_names_a_model_and_a_fleet_only_if_all_its_parts_have_them(other):
    design = {"n_modules": 50, **SUPPLY, "fill_rate_req": [0.9, 0.99]}
    parts = [explorer.evaluate(mtbf=[1e4], **design), explorer.evaluate(mtbf=[2e4], **design, **other)]
    joined = xr.concat(parts, "mtbf", data_vars="all", coords="minimal", compat="override")
    page = explorer.write_report(joined, "r.html", samples=0).read_text("utf-8")
    assert ("<h3>Model and fleet</h3>" in page) == (not other)
    assert ("So no model, fleet or study is named here." in page) == bool(other)


@pytest.fixture(scope="module")
def rivals():
    servicers = {MARKUP: {"max_delta_v": 60, "servicer_per_year": 1e6}, "fast": {"servicer_per_year": 3e6}}
    axes = {"mtbf": [2e4, 4e4, 8e4], "n_modules": 40, **SUPPLY, "capacity": list(range(2, 14))}
    return {"axes": axes, "options": {"servicer": servicers}, "model": "refined"}


@pytest.mark.parametrize("rule", ["mean", "worst", "regret"])
def test_the_card_and_the_alternatives_are_what_best_finds(read, rivals, rule):
    swept = explorer.sweep(rivals, "cube.zarr", spot_check=False)
    cube = explorer.add_costs(swept, capacity_per_year=4e5, downtime_per_hour=3000)
    asked = {"where": "fill_rate >= 80%", "across": "mtbf", "rule": rule, "weights": [1, 2, 4]}
    page, answer = read(cube, **asked), explorer.best(cube, ["total_cost", "mean_wait"], **asked)
    others = runners_up(cube, answer)
    second, card = others[0], card_of(answer, cube, others)
    assert page.text_content(".card h2") == card.headline
    for line in ("Second", "Or"):
        assert card.lines.get(line, "").rpartition(": ")[2] in page.inner_text(".card")
    assert "The best with another servicer has" in page.inner_text(".card")
    assert plotted(page, "cost-parts", "x") == pytest.approx([part.value / 1e6 for part in card.costs])
    spares = page.locator("#alternatives tr", has=page.get_by_text("Spares", exact=True))
    assert spares.locator(".chosen").inner_text() == str(answer.capacity.item())
    assert spares.locator("td:not(.chosen)").inner_text() == str(second.capacity.item())
    assert page.locator("#bold").count() == 0


def test_the_runner_up_builds_something_else(cube):
    part = cube.sel(mtbf=20000, n_modules=50)
    (second,) = runners_up(part, explorer.best(part, ["capacity", "mean_wait"]))
    assert f"next best design to build has 1 servicer, {second.capacity.item()} spares" in findings(
        part, samples=0
    ).replace(" and ", ", ")


def test_the_second_best_may_tie_with_the_chosen_design():
    sites = explorer.evaluate(
        mtbf=2e4, n_modules=40, **SUPPLY, capacity=[4, 8], max_delta_v=[100, 200], model="refined"
    )
    (second,) = runners_up(sites, explorer.best(sites, ["capacity", "mean_wait"]))
    assert (second.capacity, second.max_delta_v) == (4, 100)
    assert "to build has 1 servicer, 4 spares and Δv limit 100 m/s" in findings(sites, samples=0)


def test_the_knee_is_that_of_the_chosen_design():
    axes = {"mtbf": 2e4, "n_modules": [10, 40, 80], "capacity": list(range(1, 30))}
    cube = explorer.evaluate(**axes, **SUPPLY, model="refined")
    own, middle = (int(explorer.knee(cube.sel(n_modules=n)).capacity) for n in (10, 40))
    assert own != middle
    text = findings(cube, minimize=["mean_wait", "n_modules"], samples=0)
    assert f"With the chosen design's settings, more than {own} spares buy little" in text


def test_the_fleet_is_drawn_with_every_site_of_a_swept_depot(read):
    fleet = explorer.Fleet(longitudes=[-50, 200], inclinations=[0, 3], names=[MARKUP, "b"])
    design = {"mtbf": 4e4, "n_modules": 20, **SUPPLY, "capacity": 6}
    cube = explorer.evaluate(**design, depot_longitude=[10, 250, 310], fleet=fleet)
    page, site = read(cube), explorer.best(cube, "mean_wait").depot_longitude.item()
    assert [plotted(page, "satellites", key) for key in "xy"] == [[-50, -160], [0, 3]]
    assert plotted(page, "satellites", "x", trace=2) == [(site + 180) % 360 - 180]
    assert len(plotted(page, "satellites", "x", trace=1)) == 2
    page = read(explorer.evaluate(**design, fleet=explorer.Fleet(satellites=10_000)))
    assert "10,000 satellites. The study gives no inclinations" in page.inner_text("#fleet")
    page = read(explorer.evaluate(**design, fleet=explorer.Fleet(outbound=[5, 9], inbound=[5, 9])))
    assert page.locator("#fleet").count() == 0


def test_paper_gets_charts_of_its_width_and_no_controls(read, cube):
    page = read(cube)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    widths = page.eval_on_selector_all(".svg-container", "all => all.map((chart) => chart.offsetWidth)")
    assert set(widths) == {680}
    assert page.locator("select:visible").count() == 0
    assert page.get_attribute("label:has([name=explained])", "data-selected") == "Mean wait"
