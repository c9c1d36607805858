"""Tables without rows, names that look alike, and input past the limits are always told of."""

import datetime
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.tiny import Case
from vmargo import InputError
from vmargo.formats import files, workbooks
from vmargo.formats.archives import unpacked_xz
from vmargo.formats.files import Folder
from vmargo.formats.names import bare
from vmargo.guarantees.balances import guarantees, monthly_balances
from vmargo.hourly.colombia.forecast import read_demand
from vmargo.hourly.colombia.offers import read_offers
from vmargo.problems import Problems


def told(problems):
    return "\n".join(map(str, problems.warnings))


def test_a_vmargo_file_without_rows():
    case = Case().two_areas().set("PMARGO", JTRMAX=1).file(XTRMAX="LIN SEN AREA\n", FACT="", PGENEO="! none\n")
    case.file(RPALIER="Inicio Final\n").system()
    assert "XTRMAX: has no rows, though JTRMAX=1 needs them" in case.warnings
    for name, what in (("FACT", "rows"), ("RPALIER", "rows"), ("PGENEO", "groups")):
        assert f"{name}: has no {what}, so it has no effect" in case.warnings


def test_a_table_of_a_case_without_rows(study):
    assert "lines.csv: has a header but no rows" in "".join(study(lines="name,start,end").info["warnings"])
    with pytest.raises(InputError, match="the case has no shortage steps"):
        study(shortage_steps="name,share,cost")


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        ("Andes S.A.", "ANDES SA", True),
        ("Río Grande", "rio_grande", True),
        ("U 1-12", "U 11-2", False),
        ("+", "-", False),
    ],
)
def test_what_looks_alike(one, other, alike):
    assert (bare(one) == bare(other)) == alike


def test_names_and_labels_of_a_case_that_look_alike(study):
    paliers = "name,area,available_mw,company|T-1,A,200,Andes S.A.|T1,A,1,Andes SA"
    burners = "name,palier,fuel,cost|a,T-1,gas,50|b,T1,gas,50"
    warnings = "".join(study(paliers=paliers, palier_fuels=burners, fuels="name,kind|gas,Gas").info["warnings"])
    assert "paliers.csv:3: 'T1' differs from 'T-1' of paliers.csv:2" in warnings
    assert "'Andes SA' differs from 'Andes S.A.'" in warnings and "the kind 'Gas' is not taken for 'gas'" in warnings


def test_owners_in_vmargos_files_that_look_alike():
    case = Case().palier("P1", 80, 10, second="1 ST Energía").palier("P2", 200, 50, second="1 ST2 Energia")
    case.system()
    assert "'Energia' differs from 'Energía'" in case.warnings


def market(**changed):
    """For two hours at 10 $/MWh, Andes generates 3 MWh an hour and withdraws 5: it owes 40."""
    hours = ["2021-10-01 00:00", "2021-10-01 01:00"]
    tables = {
        "plants": "plant,bus,company\nP,B,Andes S.A.",
        "generation": "time,plant,mwh\n" + "".join(f"{hour},P,3\n" for hour in hours),
        "prices": "time,bus,price\n" + "".join(f"{hour},B,10\n" for hour in hours),
        "withdrawals": "time,company,bus,mwh\n" + "".join(f"{hour},Andes S.A.,B,5\n" for hour in hours),
    }
    texts = {f"{name}.csv": changed.get(name, str)(text) for name, text in tables.items()}
    owed = guarantees(monthly_balances(Folder.of_texts("market", texts), problems := Problems())).guarantee.sum()
    return owed, told(problems)


def test_the_companies_and_buses_of_the_guarantees():
    assert market() == (40, "") == market(withdrawals=lambda text: text.replace("Andes", "ANDES"))
    owed, warning = market(withdrawals=lambda text: text.replace("S.A.", "SA"))
    assert owed == 100 and "withdrawals.csv:2: 'Andes SA' differs from 'Andes S.A.' of plants.csv:2" in warning
    assert "withdrawals.csv: has a header but no rows" in market(withdrawals=lambda text: text.split("\n")[0])[1]
    with pytest.raises(InputError, match="repeats the hour"):
        market(prices=lambda text: text + text.split("\n", 1)[1].replace("B,10", "b,99"))


def test_the_plants_of_an_offer_file():
    text = "GUAVIO,P,100\nGUAVÍO,D" + ",5" * 24
    read_offers(Folder.of_texts("day", {"offers": text}), "offers", problems := Problems())
    assert "offers:2: 'GUAVÍO' differs from 'GUAVIO'" in told(problems)


@pytest.mark.parametrize(
    "heading",
    ["", "Pronóstico de demanda\n", "Pronóstico,2021\n\nUCP,Hora,Lunes,Martes,Mié,Jue,Vie,Sáb,Dom\n", "! XM\n"],
)
def test_a_weeks_forecast_under_its_headings(heading):
    rows = "".join(f"mc-sin,{hour},{hour},{2 * hour},3,4,5,6,7\n" for hour in range(1, 25))
    folder, tuesday = Folder.of_texts("day", {"week": heading + rows}), datetime.date(2021, 6, 15)
    assert read_demand(folder, "week", tuesday, None, Problems())["SIN"].tolist() == list(range(2, 50, 2))


def test_a_days_demand_under_a_title_is_still_a_table():
    text = "Demanda\nhora,Norte,Sur\n" + "".join(f"{hour},1,2\n" for hour in range(1, 25))
    demand = read_demand(Folder.of_texts("day", {"day": text}), "day", None, None, Problems())
    assert pd.DataFrame(demand).sum().to_dict() == {"Norte": 24, "Sur": 48}


def workbook(rows, far):
    book = openpyxl.Workbook()
    book.active.append(["name", 1])
    for row in range(2, rows):
        far(book.active.cell(row, 16_384))
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_far_cell_that_has_only_a_format_is_not_read():
    rows = workbooks.workbook_rows("a.xlsx", workbook(2000, lambda cell: setattr(cell, "number_format", "0.00")))
    assert rows[0] == ["name", "1"] and sum(map(len, rows)) == 2


def test_far_values_pass_the_limit_of_cells(monkeypatch):
    monkeypatch.setattr(workbooks, "MOST_CELLS", 100_000)
    with pytest.raises(InputError, match=r"a\.xlsx: passes a workbook's limits"):
        workbooks.workbook_rows("a.xlsx", workbook(20, lambda cell: setattr(cell, "value", 1)))


def test_a_row_past_the_last_that_excel_has(monkeypatch):
    monkeypatch.setattr(workbooks, "MOST_ROWS", 1000)
    source = zipfile.ZipFile(io.BytesIO(workbook(0, None)))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as far:
        for name in source.namelist():
            far.writestr(name, source.read(name).replace(b'<row r="1"', b'<row r="999999999"'))
    with pytest.raises(InputError, match="passes a workbook's limits"):
        workbooks.workbook_rows("a.xlsx", buffer.getvalue())


def test_xz_files():
    text = np.arange(10_000).astype(str).tobytes()
    assert unpacked_xz("a.xz", lzma.compress(text)) == text
    with pytest.raises(InputError, match=r"a\.xz: expands past the limit"):
        unpacked_xz("a.xz", lzma.compress(b"\n" * 40_000_000, preset=0))
    with pytest.raises(InputError, match="cannot be unpacked"):
        unpacked_xz("a.xz", lzma.compress(text)[:-20])


def test_the_limit_of_lines(monkeypatch):
    monkeypatch.setattr(files, "MOST_LINES", 10)
    with pytest.raises(InputError, match="more lines than the limit"):
        files.text_of("a", b"1\r" * 11)
