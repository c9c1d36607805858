import json
import re
from collections import Counter

import pandas as pd
import pytest
from pytest import approx

import vmargo
from tests.support import ODD_NAMES, cli
from vmargo.results.report import _script, _texts, sweep_report


@pytest.fixture
def page(browser):
    page, trouble = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
    yield page
    page.close()
    assert trouble == []


def test_the_report_draws_and_its_controls_work(page, example_run):
    page.goto((example_run / "report.html").as_uri())
    cost = json.loads((example_run / "run.json").read_text())["summary"]["cost"]
    assert float(page.inner_text(".card b").split()[0].replace(",", "")) == approx(cost / 1e6, rel=1e-3)
    assert page.locator(".chart").count() == page.locator(".chart:has(.main-svg)").count() >= 12
    page.locator("#lake select").nth(1).select_option("2")
    drawn = page.evaluate("document.querySelector('#lake .chart').data.at(-1).y")
    assert drawn == approx(
        vmargo.open_results(example_run).table("reservoirs", site="ALI", situation=2).end_hm3.tolist(), rel=1e-4
    )
    assert page.locator("#grid option").count() == 13
    page.fill("#grid input", "dem energia")
    page.click("#grid th:nth-child(7)")
    demand = [float(text.replace(",", "")) for text in page.locator("#grid td:nth-child(7)").all_inner_texts()]
    assert len(demand) == 14 and demand == sorted(demand)
    page.select_option("#language", "1")
    assert page.inner_text("#answers h2") == "Resultados"


def test_the_diagram_has_each_areas_price_and_weeks_are_dates(page, example_run):
    page.goto((example_run / "report.html").as_uri())
    rows = vmargo.open_results(example_run).expected("subsystems", week=23)
    prices = (rows.price * rows.hours).groupby(rows.subsystem, sort=False).sum() / 168
    # Week 23 starts 154 days after 1 January.
    page.select_option("#network select", label="2026-06-04")
    drawn = page.evaluate("document.querySelector('#network .chart').data.at(-1).marker.color")
    assert drawn == approx(prices.tolist(), rel=1e-4)
    assert page.evaluate("document.querySelector('#lake .chart').data[0].x[1]").startswith("2026-06-04")


def test_names_stay_text_in_the_report_and_in_a_sweeps(page, odd_names, tmp_path):
    page.goto((odd_names / "report.html").as_uri())
    assert page.inner_text("h1") == ODD_NAMES[0] and page.locator("#lake option").first.inner_text().startswith(
        ODD_NAMES[0]
    )
    figures = dict.fromkeys(("cost", "mean_price", "shortage_probability", "shed_gwh"), (1e6, 3e6))
    figures |= {"cost_change": (0, 2e6), "cost_change_standard_error": (0, 5e5)}
    table = pd.DataFrame({"variant": ["base", ODD_NAMES[0]], "error": "", "folder": "", **figures})
    (tmp_path / "report.html").write_bytes(sweep_report(table))
    page.goto((tmp_path / "report.html").as_uri())
    assert page.evaluate("document.querySelector('#tornado .chart').data[0].x") == [2]
    assert page.evaluate("document.querySelector('#tornado .chart').data[0].error_x.array") == [0.5]
    assert ODD_NAMES[0] in page.inner_text("#variants")


def test_the_scripts_modules_join_without_a_clash_and_every_text_is_used_and_translated():
    script, texts = _script(), _texts()
    names = Counter(re.findall(r"^(?:const|let|function) (\w+)", script, re.MULTILINE))
    assert max(names.values()) == 1 and set(re.findall(r'say\("(\w+)"', script)) <= set(texts)
    for key, text in texts.items():
        assert f'"{key}"' in script or key.startswith(("source.", "rule.", "statistic."))
        assert text["es"] and re.findall(r"{\w+}", text["es"]) == re.findall(r"{\w+}", text["en"])


def test_a_samples_report_shows_its_shortage_and_how_it_settled(page, two_areas, tmp_path):
    (two_areas / "OUTAGES").write_text("TYPE TG 0.2\n")
    settings = {"sample.situations": 60, "sample.keep": 0, "PMARGO.JTEDEB": 50, "PMARGO.JANFIN": 2021}
    results = vmargo.run(two_areas, tmp_path / "out", workers=0, set=settings | {"factor.demand": 1.3})
    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert page.locator(".chart").count() == page.locator(".chart:has(.main-svg)").count()
    hours, worst = results.info["summary"]["shortage_hours"], results.yearly().sort_values("shed_mwh").iloc[-1]
    assert float(page.inner_text("#adequacy .card b").split()[0]) == approx(hours, rel=0.01)
    assert sum(page.evaluate("document.querySelector('#adequacy .chart').data[0].y")) == approx(hours)
    assert f"--year 2021 --week {worst.worst_week:.0f}" in page.inner_text("#adequacy")
    settling = page.evaluate("document.querySelector('#settling .chart').data.at(-1)")
    assert settling["x"] == [20, 40, 60] and settling["y"][-1] == approx(hours)


def test_the_page_of_synthetic_inflows_draws_each_site(page, tmp_path):
    (tmp_path / "study.yaml").write_text("example: {}\nset: {PMARGO.JANFIN: 2026, PMARGO.JANFOP: 2026}")
    assert cli("inflows", tmp_path / "study.yaml", "--years", 150, "--out", tmp_path) == 0
    page.goto((tmp_path / "inflows.html").as_uri())
    assert page.locator(".chart:has(.main-svg)").count() == 5
    page.select_option("#river select", label="ALI (m3/s)")
    flows = pd.read_parquet(tmp_path / "inflows.parquet").query("site == 'ALI' and year < 2026 + 144").inflow_m3s
    assert float(page.inner_text("#river td:nth-child(3)")) == approx(flows.mean(), rel=1e-3)
