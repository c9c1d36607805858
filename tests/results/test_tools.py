import json
import shutil

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import vmargo
from tests.rules.tiny import Case, row
from tests.support import TWO_AREAS, cli
from vmargo.engine.pool import InProcess
from vmargo.formats.store import Store
from vmargo.results.report import write_sweep_report
from vmargo.study.load import Study, load_study
from vmargo.study.runner import run_study
from vmargo.study.spec import StudySpec

NAMES = ("</script><script>alert(1)</script>", "=1+1")


@pytest.fixture(scope="module")
def odd_names(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    assert cli("build", TWO_AREAS, "--out", folder / "case") == 0
    for path in (folder / "case").iterdir():
        path.write_text(path.read_text().replace('"LAG"', f'"{NAMES[0]}"').replace('"SUR"', f'"{NAMES[1]}"'))
    vmargo.run(folder / "case", folder / "out", workers=0, set={"case.name": NAMES[0]})
    return folder / "out"


def test_export_agrees_with_parquet_and_names_stay_text(odd_names):
    assert cli("export", odd_names) == 0 == cli("export", odd_names, "--format", "xlsx", "--period", "yearly")
    costs = vmargo.open_results(odd_names)["weeks"].groupby("situation").cost.sum()
    for period in ("weekly", "monthly", "yearly"):
        table = pd.read_csv(odd_names / "export" / f"{period}.csv")
        totals = table[table.Id3 == "COSTO"].groupby("IZZ").sum(numeric_only=True).iloc[:, 2:].sum(axis=1)
        assert totals.tolist() == approx([costs @ [0.25, 0.25, 0.5], *costs])
    assert list(table)[:9] == ["CASO", "ANIO", "IZZ", "TIPO", "Id1", "Id2", "Id3", "Id4", "Id5"]
    assert "'=1+1" in set(table.Id5)
    cells = [cell for line in openpyxl.load_workbook(odd_names / "export/results.xlsx")["yearly"] for cell in line]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    curve = pd.read_csv(odd_names / "export/exceedance.csv").query("Id3 == 'COSTO' and ANIO == 2021")
    by_situation = table.query("Id3 == 'COSTO' and ANIO == 2021 and IZZ > 0").TOTAL
    assert [curve.EXC0.item(), curve.EXC100.item()] == approx([by_situation.max(), by_situation.min()])


def test_vsl_and_sgaap_are_read_back(two_areas, two_areas_run, tmp_path):
    assert cli("export", two_areas_run, "--out", tmp_path / "export", "--period", "yearly") == 0
    (two_areas / "SGAAPB").unlink()
    for name in ("VSL", "SGAAP"):
        shutil.copy(tmp_path / "export" / name, two_areas)
    system = load_study(two_areas, {"PMARGO.BSKINI": 1}).system
    ends = vmargo.open_results(two_areas_run).table("reservoirs", site="LAG", year=2022, week=52).end_hm3
    assert system.sites.start_hm3[:, 0].tolist() == ends.tolist()
    assert system.fuels.quota[0, [0, 20], 2].tolist() == approx([17_500, 5600])


def test_explain_and_compare(two_areas_run, tmp_path, capsys):
    import highspy

    assert cli("explain", two_areas_run, "--situation", 1, "--year", 2021, "--week", 1, "--lp", tmp_path / "w.lp") == 0
    told = capsys.readouterr().out
    assert "cost 2,535,797 $" in told and "set by palier CICLCC01" in told and "no load was shed" in told
    assert highspy.Highs().readModel(str(tmp_path / "w.lp")) == highspy.HighsStatus.kOk
    short = vmargo.open_results(two_areas_run)["weeks"].query("shed_mwh > 0 and week > 20").iloc[0]
    assert cli("explain", two_areas_run, *(f"--{key}={short[key]:.0f}" for key in ("situation", "year", "week"))) == 0
    told = capsys.readouterr().out
    assert "NOR sheds" in told and "fuel GNO is used up" in told
    vmargo.run(TWO_AREAS, tmp_path / "b", workers=0, set={"SYSTEM.PLIMAX": 100})
    assert cli("compare", two_areas_run, tmp_path / "b") == 0
    told = capsys.readouterr().out
    assert "lines.forward_mw: mean 400 -> 100 MW (SURNOR)" in told and "B is dearer in 3" in told


def test_the_charges_of_section_7_8(tmp_path):
    """January has four weeks, 672 h. The river makes 126,680.82 MWh of it, and the turbine 510.648."""
    river, turbine = 126_680.82 / 672, 510.648 / 672
    case = Case(mw=river + turbine).set("PMARGO", JTEFIN=4).lake(value=0, start=1000, PTU=river, ACENTRAL="ALICHI")
    case.paliers.clear()
    case.palier("VMARTG01", 11, 50)
    files = {
        "TERPAL": "%1 A TG 100 100 0 0 1:1OIL\n/VMARTG01 1 :OIL=CVGN",
        "sctdHRP": row(2021, each=396, count=12),
        "sctdDispMaqHid": "MAQUINA AÑO DM1\nALICHI 2015 569.68",
        "sctdClasif": "R\t0\tTER\tTGCH\t89.6\t13.7\t5.9\t28.2\t15.8\t\t33.1\nR\t0\tHID\tHIGR\t27.2\t54\t36\t8\t6.3"
        + "\t" * 7
        + "26.2",
        "sctdClasifMaqTer": "VMARTG01 2015 1 R 0 TER TGCH\nVMARTG01 2021 5 R 0 NOR NORE",
        "sctdClasifMaqHid": "COM ALICHI 2015 1 R 0 HID HIGR",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    run_study(Study(StudySpec(case=str(tmp_path)), None, case.system(), (), 0.0), tmp_path / "out", InProcess)
    assert cli("charges", tmp_path / "out") == 0
    january = pd.read_csv(tmp_path / "out/charges/C001scRes.csv").set_index(["Maquina", "izz", "Unidad"]).Enero
    hydro = {(0, "$FIJOS"): 6_136_138, (1, "$RCV"): 3_319_037.5, (1, "$RAGD"): 6_840_764, (1, "$RAFO"): 4_560_510}
    assert {key: january["ALICHI", *key] for key in hydro} == approx(hydro, rel=1e-6)
    assert [january["VMARTG01", 0, "$FIJOS"], january["VMARTG01", 1, "$CV"]] == approx([390_297.6, 16_902.45], rel=1e-6)


def test_the_examples_charges_cover_all_its_energy(example_run, tmp_path):
    assert cli("charges", example_run, "--out", tmp_path) == 0
    energy = (
        pd.read_parquet(tmp_path / "charges.parquet").query("Concepto == 'MWhDesp'").set_index("Tipo").iloc[:, -12:]
    )
    gwh = vmargo.open_results(example_run).info["summary"]["energy_gwh"]
    assert energy.loc["HID"].sum().sum() / 3000 == approx(gwh["hydro"])
    assert energy.sum().sum() / 3000 == approx(sum(v for key, v in gwh.items() if v > 0 and key != "imports"))


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or pytest.skip("needs Chromium on PATH")
    # No name resolves, so that the browser's own services stay on this machine.
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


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
    assert page.locator("#grid option").count() == 14
    page.fill("#grid input", "dem energia")
    page.click("#grid th:nth-child(7)")
    demand = [float(text.replace(",", "")) for text in page.locator("#grid td:nth-child(7)").all_inner_texts()]
    assert len(demand) == 14 and demand == sorted(demand)
    page.select_option("#language", "1")
    assert page.inner_text("#answers h2") == "Resultados"


def test_names_stay_text_in_the_report_and_in_a_sweeps(page, odd_names, tmp_path):
    page.goto((odd_names / "report.html").as_uri())
    assert page.inner_text("h1") == NAMES[0] and page.locator("#lake option").first.inner_text().startswith(NAMES[0])
    figures = dict.fromkeys(("cost", "mean_price", "shortage_probability", "shed_gwh"), (1e6, 3e6))
    write_sweep_report(
        Store(tmp_path), pd.DataFrame({"variant": ["base", NAMES[0]], "error": "", "folder": "", **figures})
    )
    page.goto((tmp_path / "report.html").as_uri())
    assert page.evaluate("document.querySelector('#tornado .chart').data[0].x") == [2]
    assert NAMES[0] in page.inner_text("#variants")
