"""A converted table says what it said before."""

import openpyxl
import pytest

import vmargo
from vmargo.editing.conversion import as_text, check_convertible
from vmargo.study.definition.load import load_study


def save_workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def convert(path, in_vmargo_case):
    name, data = as_text(path.name, path.read_bytes(), in_vmargo_case)
    path.unlink()
    path.with_name(name).write_bytes(data)


@pytest.mark.parametrize("mark", [None, "comma"])
def test_a_workbooks_number_is_not_taken_for_thousands(two_areas, mark):
    save_workbook(two_areas / "FDMIMP.xlsx", [["Región", "año"], ["NOR", 2021, 1, 1.125]])
    before = load_study(two_areas, decimal_mark=mark).system.fingerprints
    convert(two_areas / "FDMIMP.xlsx", True)
    assert (two_areas / "FDMIMP.txt").read_text(encoding="utf-8-sig") == "Región\taño\nNOR\t2021\t1\t1.1250\n"
    assert load_study(two_areas, decimal_mark=mark).system.fingerprints == before


@pytest.mark.parametrize("form", ["parquet", "xlsx", "whole lines"])
def test_every_table_of_a_case(two_areas, tmp_path, form):
    case, folder = vmargo.open_case(two_areas), tmp_path / "tables"
    case["paliers"]["company"] = ['Río "Sur", S.A.', "-x", "a;b"]
    case.save(folder, "parquet")
    for name, table in case.items() if form != "parquet" else ():
        flat = table.reset_index(drop=not any(table.index.names))
        if form == "xlsx":
            rows = [list(flat), *flat.astype(object).where(flat.notna(), None).to_numpy().tolist()]
        else:
            rows = [[line] for line in flat.to_csv(index=False).splitlines()]
        (folder / f"{name}.parquet").unlink()
        save_workbook(folder / f"{name}.xlsx", rows)
    before = load_study(folder).system.fingerprints
    for path in [path for path in folder.iterdir() if path.name != "case.yaml"]:
        convert(path, False)
    after = load_study(folder).system
    assert after.fingerprints == before and after.paliers.company.tolist() == ['Río "Sur", S.A.', "-x", "a;b"]


@pytest.mark.parametrize(("value", "form", "told"), [("127,125", "@", "as text"), (1, "0%", "shows 100%")])
def test_a_doubtful_cell_stops_the_conversion(tmp_path, value, form, told):
    book = openpyxl.Workbook()
    book.active.append(["A", value])
    book.active["B1"].number_format = form
    book.save(path := tmp_path / "CVPD.xlsx")
    with pytest.raises(vmargo.InputError, match=f"cell B1 .*{told}"):
        check_convertible(path.name, path.read_bytes())


def test_a_broken_parquet_file_is_named():
    with pytest.raises(vmargo.InputError, match="is not a readable Parquet table"):
        as_text("areas.parquet", b"", False)
