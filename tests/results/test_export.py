import shutil

import openpyxl
import pandas as pd
from pytest import approx

import vmargo
from tests.support import cli
from vmargo.study.definition.load import load_study


def test_export_agrees_with_parquet_and_names_stay_text(odd_names):
    assert cli("export", odd_names) == 0 == cli("export", odd_names, "--format", "xlsx", "--period", "yearly")
    weeks = vmargo.open_results(odd_names)["weeks"]
    costs, mean = weeks.groupby("situation").cost.sum(), weeks.cost @ weeks.chronicle.map({1: 0.25, 2: 0.25, 3: 0.5})
    for period in ("weekly", "monthly", "yearly"):
        table = pd.read_csv(odd_names / "export" / f"{period}.csv")
        totals = table[table.Id3 == "COSTO"].groupby("IZZ").sum(numeric_only=True).iloc[:, 2:].sum(axis=1)
        assert totals.tolist() == approx([mean, *costs])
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
