import json
import re

import pandas as pd
import plotly.graph_objects as go
import pytest
from pytest import approx

import oaopf as library
from oaopf.case.read import read_case
from oaopf.solution import Solution
from runner import expansion, report
from tests.support.analysis import STARTER, THREE_BUS, made, solved, stopping_after
from tests.support.browser import CHROMIUM, visit
from tests.support.cli import oaopf

NAME = "<b>x & %{y} 송전"
TEXT = "</script><img src=x onerror=faults.push(1)>"


def data_of(page):
    return json.loads(re.search('id="data">(.*?)</script>', page.read_text("utf-8"), re.S)[1])


def prose_of(page):
    return page.read_text("utf-8").split("<body>")[1].split("<script")[0]


def sections_of(page):
    return re.findall("<h2>(.*?)</h2>", prose_of(page))


def chart_of(page, title):
    at = re.search(f'<h3>{title}</h3>.*?data-chart="(\\d+)"', prose_of(page), re.S)[1]
    return data_of(page)["charts"][int(at)]


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Three load levels that are served, one that falls short and one that fails."""
    folder = tmp_path_factory.mktemp("valley")
    places = "".join(f"{bus},{36 + bus % 3},{126 + bus / 4},{TEXT}\n" for bus in range(1, 7))
    (folder / "places.csv").write_text("bus,lat,lon,name\n" + places)
    peak = read_case(STARTER / "valley.m").buses.pd_mw.sum()

    def solve(case, settings, **more):
        if case.buses.pd_mw.sum() > 4.5 * peak:
            return Solution.failed(settings, TEXT)
        return library.solve(case, settings, **more)

    solved(
        folder / "out",
        STARTER / "valley.m",
        solve=solve,
        grid={"load": [1, 0.8, 0.55, 3, 5], "hours": [760, 4000, 3998, 1, 1]},
        project=[{"name": NAME, "add_circuit": "3-4", "annual_cost": 1e6}],
        coordinates=folder / "places.csv",
    )
    outcome = oaopf("report", folder / "out")
    assert (outcome.status, outcome.out.strip()) == (0, str(folder / "out" / "report.html"))
    return folder / "out" / "report.html"


def test_the_answer_says_what_fell_short_and_the_end_says_why(page):
    expected = ["The answer", "Projects", "Energy", "Prices", "Units", "Uplift", "Cost and losses"]
    assert sections_of(page) == [*expected, "Convergence", "What ran"]
    first, last = prose_of(page).split("<h2>Projects")[0], prose_of(page).split("<h2>What ran")[1]
    assert "2 of 10 scenarios cannot be served in full" in first
    assert "2 of 10 scenarios failed" in first
    assert "&lt;/script&gt;&lt;img" in last


def test_figures_are_valid_and_show_the_stored_numbers(page):
    for views in data_of(page)["charts"]:
        go.Figure(views[0])
    bars = chart_of(page, "Saving against cost, per year")[0]["data"][0]
    assert bars["x"] == approx(expansion(page.parent)["benefit_per_year"].tolist())

    peak = [("project", "=", "base"), ("load", "=", 1)]
    stored = pd.read_parquet(page.parent / "buses", filters=peak).set_index("bus")["lmp"]
    traces = chart_of(page, "Prices on the network")[1]["data"]
    (dots,) = (one for one in traces if "colorbar" in one.get("marker", {}))
    buses = [int(text.split()[0]) for text in dots["text"]]
    assert dots["marker"]["color"] == approx(stored[buses].tolist())
    assert (dots["x"][buses.index(4)], dots["y"][buses.index(4)]) == (127, 37)
    (tight,) = (one for one in traces if one.get("name") == "congested branch")
    assert tight["x"] == [126.75, 127, None]


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_every_view_draws_in_a_browser_and_names_stay_text(page, tmp_path):
    script = """
      const marks = [], texts = new Set();
      for (const chart of document.querySelectorAll(".chart")) {
        const menu = chart.parentElement.querySelector("select"), seen = new Set();
        for (let view = 0; view < Math.min(menu?.length ?? 1, 2); view++) {
          if (view) {
            menu.selectedIndex = menu.length - 1;
            menu.dispatchEvent(new Event("change"));
            await pause();
          }
          marks.push(chart.querySelectorAll(".point, .js-line, .hm image").length);
          for (const text of chart.querySelectorAll("text")) texts.add(text.textContent);
          seen.add(JSON.stringify(chart.data));
        }
        if (menu && seen.size < 2) faults.push("a menu changes nothing");
      }
      return { marks, texts: [...texts], images: document.images.length };
    """
    found = visit(page, script, tmp_path)
    assert len(found["marks"]) >= len(data_of(page)["charts"]) >= 10
    assert min(found["marks"]) > 0
    assert NAME in found["texts"]
    assert f"4 {TEXT}" in found["texts"]
    assert found["images"] == 0


def test_sections_with_nothing_to_show_are_left_out(tmp_path):
    solved(tmp_path, solver={"commit": "fixed"})
    report(tmp_path)
    assert sections_of(tmp_path / "report.html") == [
        "The answer",
        "Energy",
        "Prices",
        "Units",
        "What ran",
    ]
    assert "fell short, and why" not in prose_of(tmp_path / "report.html")


@pytest.mark.parametrize("done", [0, 1])
def test_an_unfinished_study_says_so(tmp_path, done):
    with pytest.raises(KeyboardInterrupt):
        project = [{"name": "p", "add_circuit": 1}]
        solved(tmp_path, solve=stopping_after(done, made), project=project)
    report(tmp_path)
    assert f"{2 - done} of 2 scenarios are not solved yet" in prose_of(tmp_path / "report.html")
    assert ("Prices" in sections_of(tmp_path / "report.html")) == bool(done)


def test_each_case_and_each_axis_has_its_charts(tmp_path):
    cases = [THREE_BUS, STARTER / "valley.m"]
    grid = {"load": [1, 0.9], "penalty": [10, 1e4], "branch_outage": [1, 2]}
    solved(tmp_path / "out", cases, solve=made, grid=grid)
    report(tmp_path / "out", tmp_path / "all.html")
    titles = re.findall("<h3>By (.*?)</h3>", prose_of(tmp_path / "all.html"))
    assert titles == ["load", "penalty", "outage"] * 2
    report(tmp_path / "out", tmp_path / "some.html", where={"case": "valley", "penalty": 10})
    assert re.findall("<h3>By (.*?)</h3>", prose_of(tmp_path / "some.html")) == ["load", "outage"]
    assert not (tmp_path / "out" / "report.html").exists()
