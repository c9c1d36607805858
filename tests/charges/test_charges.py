import pandas as pd
from pytest import approx

import vmargo
from tests.support import cli
from tests.tiny import Case, row
from vmargo.engine.lane import InProcess
from vmargo.study.definition.load import Study
from vmargo.study.definition.spec import StudySpec
from vmargo.study.stages.runner import run_study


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
    run_study(Study(StudySpec(case=str(tmp_path)), None, case.system(), (), 0.0, ""), tmp_path / "out", InProcess)
    assert cli("charges", tmp_path / "out") == 0
    january = pd.read_csv(tmp_path / "out/charges/C001scRes.csv").set_index(["Maquina", "izz", "Unidad"]).Enero
    hydro = {(0, "$FIJOS"): 6_136_138, (1, "$RCV"): 3_319_037.5, (1, "$RAGD"): 6_840_764, (1, "$RAFO"): 4_560_510}
    assert {key: january["ALICHI", *key] for key in hydro} == approx(hydro, rel=1e-6)
    assert [january["VMARTG01", 0, "$FIJOS"], january["VMARTG01", 1, "$CV"]] == approx([390_297.6, 16_902.45], rel=1e-6)


def test_the_examples_charges_cover_all_the_energy_that_reaches_the_market(example_run, tmp_path):
    assert cli("charges", example_run, "--out", tmp_path) == 0
    energy = (
        pd.read_parquet(tmp_path / "charges.parquet").query("Concepto == 'MWhDesp'").set_index("Tipo").iloc[:, -12:]
    )
    gwh = vmargo.open_results(example_run).info["summary"]["energy_gwh"]
    assert energy.loc["HID"].sum().sum() / 3000 == approx(gwh["hydro"] - 250 * 12 * 168 / 1000)
    generated = sum(v for key, v in gwh.items() if v > 0 and key != "imports")
    assert energy.sum().sum() / 3000 == approx(generated + gwh["outside demand"])
