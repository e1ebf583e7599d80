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
from explorer.analysis.decisions import confirmation
from explorer.analysis.out_of_core import boxes
from explorer.analysis.out_of_core.scan import Scan
from explorer.errors import DataWarning
from explorer.report import labels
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
def browser():
    if (chromium := shutil.which("chromium")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no chromium on PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def read(browser):
    """Write a report and open it. No test may cause an error or a request."""
    page, faults, path = browser.new_page(offline=True), [], Path("report.html").absolute()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))

    def read(cube, samples=0, **options):
        page.goto(explorer.write_report(cube, path, samples=samples, **options).as_uri())
        return page

    yield read
    page.close()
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


def findings(cube, **options):
    page = explorer.write_report(cube, "r.html", **options).read_text("utf-8")
    return html.unescape(page[page.index('id="findings"') : page.index('id="curves"')])


def choose(page, **labels):
    for name, label in labels.items():
        page.select_option(f"select[name={name}]", label=label)


def test_selectors_change_the_plotted_numbers_to_the_cubes(read, cube):
    page = read(cube, samples=3)
    before = plotted(page, "curve", "y")
    choose(page, mtbf="20,000", n_modules="50", lead_time="720", fill_rate_req="0.99")
    curve = cube.sel(mtbf=20000, n_modules=50, launch_interval=1213.4, lead_time=720)
    assert plotted(page, "curve", "y") == curve.mean_wait.values.tolist() != before
    assert plotted(page, "curve", "x") == curve.capacity.values.tolist()
    assert plotted(page, "curve", "x", trace=1) == [explorer.knee(curve).capacity]
    assert plotted(page, "curve", "y", trace=2)[0] == curve.mean_wait_no_stockout

    choose(page, **{"map-result": "Depot capacity", "map-x": "Number of modules"})
    plane = cube.capacity.sel(launch_interval=1213.4, lead_time=720, fill_rate_req=0.99)
    assert plotted(page, "map", "z") == plane.transpose("mtbf", "n_modules").values.tolist()

    choose(page, pareto="MTBF of one module = 4,000 h, number of modules = 20", explained="Depot capacity")
    front = explorer.pareto(cube.sel(mtbf=4000, n_modules=20), ["capacity", "mean_wait"])
    assert plotted(page, "front", "y") == front.mean_wait.values.tolist()
    assert page.locator("#pareto-table td:first-child").all_inner_texts() == list(
        map(str, front.capacity.values)
    )
    assert plotted(page, "indices", "x", trace=1) == sorted(
        explorer.sensitivity(cube, "capacity").total.values
    )
    assert plotted(page, "errors", "y") == explorer.verify(cube, 3).wait_error.values.tolist()

    findings = page.inner_text("#findings")
    assert f"saturated in {100 * (cube.utilization >= 0.95).mean():.3g}% of the designs" in findings
    assert f"least depot capacity is {cube.capacity.sel(mtbf=10000, n_modules=50).min():d} in" in findings
    assert "hinned" not in page.inner_text("body")


def test_a_thinned_report_says_so_and_keeps_exact_numbers(read, cube, monkeypatch):
    monkeypatch.setattr(curves_and_maps, "_MOST_BYTES", 24 * 2**4 * 3)
    monkeypatch.setattr(pareto_fronts, "_MOST_ROWS", 2)
    page = read(cube.chunk(2))
    assert "2 of 4 values of MTBF" in page.inner_text("#curves")
    assert "4 of 12 scenarios" in page.inner_text("#pareto")
    assert "thinned to 2" in page.inner_text("#pareto")
    curve = cube.isel(mtbf=-1, n_modules=-1, launch_interval=-1, lead_time=-1)
    np.testing.assert_allclose(plotted(page, "curve", "y"), curve.mean_wait[::2], rtol=1e-7)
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
    assert page.text_content("#front .xtitle") == "Total cost (<b>$</b>/yr)"
    assert plotted(page, "list", "y") == designs.mean_wait.sel(fill_rate_req=0.99).values.tolist()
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
    assert "Designs with an answer" in read(part(cube), samples=1).inner_text("#findings")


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
        assert plotted(page, f"hedge-{place}", "y") == choice[name].values.tolist()
        assert plotted(page, f"hedge-{place}", "y", trace=1) == own[name].values.tolist()
    assert f"robust design has depot capacity = {choice.capacity.item()}." in page.inner_text("#findings")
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
    choose(page, launch_interval="720")
    curve = explorer.add_costs(cube).sel(launch_interval=720)
    assert plotted(page, "outlay", "x") == curve.depot_price.values.tolist()
    assert plotted(page, "outlay", "y") == curve.availability.values.tolist()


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
    choose(page, deadline="100")
    plane = cube.sel(launch_limit=np.inf, launch_cv=1, min_order=3, spares_per_trip=4, deadline=100)
    for name in ("on_time", "order_rate", "mean_delta_v"):
        choose(page, **{"map-result": labels.label(cube, name)})
        assert plotted(page, "map", "z") == plane[name].transpose("servicers", "capacity").values.tolist()
    assert "deadline for a repair = no limit" in page.inner_text("#findings")


@pytest.fixture
def flattered(monkeypatch):
    """The paper's model gives 193 spares a fill rate of 0.86 here, and simulation 0.37."""
    monkeypatch.setattr(confirmation, "_RUNS", (8,))
    with warnings.catch_warnings(action="ignore"):
        return explorer.evaluate(**OVERLOADED, capacity=[193, 260])


def test_the_headline_is_a_design_that_simulation_confirms(flattered):
    text = findings(flattered, where="fill_rate >= 0.85", samples=1)
    assert "least depot capacity with fill_rate >= 0.85 is 260." in text
    assert "Simulation confirms that it meets fill_rate >= 0.85." in text
    assert "The model's own choice, at 193, did not pass." in text


def test_a_headline_that_is_not_confirmed_says_so(flattered, monkeypatch):
    question = {"cube": flattered.sel(capacity=[193]), "where": "fill_rate >= 0.85", "samples": 1}
    with pytest.warns(DataWarning, match="not confirmed"):
        assert "is 193, but in simulation no design passes." in findings(**question)
    monkeypatch.setattr(confirmation, "_STANDARD_ERRORS", 1e6)
    with pytest.warns(DataWarning, match="not confirmed"):
        assert "is 193, but in simulation it is too close to call." in findings(**question)


def test_two_passes_suffice_and_no_samples_means_no_simulation(flattered, monkeypatch):
    passes, reduce = [], Scan.reduce
    monkeypatch.setattr(Scan, "reduce", lambda *arguments: passes.append(1) or reduce(*arguments))
    assert "Simulation confirms" in findings(flattered, where="fill_rate >= 0.2", samples=1)
    assert len(passes) <= 2
    monkeypatch.setattr(confirmation, "Measurements", None)
    assert "It is not confirmed. No simulation was asked for." in findings(flattered, samples=0)


def test_a_failed_spot_check_leads_the_findings(read):
    page = read(explorer.sweep({"axes": OVERLOADED | {"capacity": 193}}, "cube.zarr", spot_check=True))
    assert page.inner_text("#findings li a") == "The model is far off in part of the sweep."
    assert "The fill rate is too high" in page.inner_text("#spot-check.warning")


@pytest.mark.parametrize("other", [{}, {"model": "refined"}, {"fleet": explorer.Fleet(longitudes=[0, 90])}])
def test_a_joined_cube_names_a_model_and_a_fleet_only_if_all_its_parts_have_them(other):
    design = {"n_modules": 50, **SUPPLY, "fill_rate_req": [0.9, 0.99]}
    parts = [explorer.evaluate(mtbf=[1e4], **design), explorer.evaluate(mtbf=[2e4], **design, **other)]
    joined = xr.concat(parts, "mtbf", data_vars="all", coords="minimal", compat="override")
    page = explorer.write_report(joined, "r.html", samples=0).read_text("utf-8")
    assert ("<h3>Model and fleet</h3>" in page) == (not other)
    assert ("So no model, fleet or study is named here." in page) == bool(other)
