"""Files as Excel saves them. Each folder of tests/data/file-faults holds what differs from a sound case."""

import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import vmargo
from tests.support import ROOT, TWO_AREAS, cli
from vmargo import InputError, memory
from vmargo.study.definition.load import load_study

FAULTS = ROOT / "tests" / "data" / "file-faults"


@pytest.fixture
def case(tmp_path):
    def make(fault=None, base=FAULTS / "tiny", **texts):
        folder = shutil.copytree(base, tmp_path / "case", dirs_exist_ok=True)
        for file in (FAULTS / fault).iterdir() if fault else ():
            for replaced in folder.glob(f"{file.stem}*"):
                replaced.unlink()
            shutil.copy(file, folder)
        for name, text in texts.items():
            (folder / f"{name.replace('__', '.')}.csv").write_text(text, encoding="utf-8")
        return folder

    return make


def told(study):
    return "\n".join(map(str, study.warnings))


@pytest.mark.parametrize(
    ("fault", "cell", "other"), [("thousands-dot", "1.200", "comma"), ("thousands-comma", "1,200", "point")]
)
def test_an_ambiguous_number_is_named_with_both_readings_until_the_mark_is_stated(case, fault, cell, other):
    study = load_study(folder := case(fault))
    assert study.system.areas.demand_mw.item() == 1.2
    assert f"areas.csv:2: '{cell}' is ambiguous: it may be 1.2 or 1200" in told(study)
    stated = load_study(folder, decimal_mark=other)
    assert stated.system.areas.demand_mw.item() == 1200 and not stated.warnings


def test_the_option_and_the_study_key_state_the_mark(case, tmp_path):
    (tmp_path / "study.yaml").write_text(f"case: {case('thousands-dot').name}\ndecimal_mark: comma")
    assert load_study(tmp_path / "study.yaml").system.areas.demand_mw.item() == 1200
    assert cli("build", tmp_path / "case", "--out", tmp_path / "built", "--decimal-mark", "comma") == 0
    assert pd.read_csv(tmp_path / "built/areas.csv").demand_mw.item() == 1200


def test_a_file_with_the_same_separator_settles_it(case):
    study = load_study(case("thousands-dot", palier_fuels="palier;fuel;cost\nSteam;coal;30,5"))
    assert study.system.areas.demand_mw.item() == 1200 and "'30,5' in palier_fuels.csv" in told(study)
    study = load_study(case("thousands-dot", palier_fuels="palier;fuel;cost\nSteam;coal;30.5"))
    assert study.system.areas.demand_mw.item() == 1.2 and not study.warnings


def test_a_vmargo_file_between_semicolons_is_doubted_alone(case):
    folder = case("thousands-cvpd", TWO_AREAS)
    assert "CVPD.csv:4: '1.233' is ambiguous: it may be 1.233 or 1233" in told(load_study(folder))
    system, clean = load_study(folder, decimal_mark="comma").system, load_study(TWO_AREAS).system
    assert system.palier_fuels.cost.max() == 1233
    assert (system.paliers.node_factor == clean.paliers.node_factor).all()


def test_names_that_look_like_numbers_prove_nothing_and_stay_as_they_are(case):
    study = load_study(case(areas="name;demand_mw\n1,5;1.200", paliers='name,area,available_mw\nSteam,"1,5",1500'))
    assert study.system.areas.names == ("1,5",) and "'1.200' is ambiguous" in told(study)


@pytest.mark.parametrize(
    "texts",
    [
        {"fuels": "name\n6.5", "palier_fuels": "palier;fuel;cost\nSteam;6.5;30"},
        {"notes": "version;1.1"},
        {"areas": "name;demand_mw;note\nNorth;1.200;2.1"},
    ],
)
def test_names_next_door_notes_and_unknown_columns_prove_nothing_either(case, texts):
    assert "'1.200' is ambiguous" in told(load_study(case("thousands-dot", **texts)))


def test_nor_does_a_title(two_areas):
    units = [("ATOMNU01", 250, 2800), ("CICLCC01", 430, 1600), ("PICOTG01", 100, 3000)]
    text = "".join(f"/{name} 1999 2050 {mw} {rate} 1.000\n" for name, mw, rate in units)
    (two_areas / "TERGRO").write_text("Central Pico 2 x 13,2 kV\n# unidades 1,2 y 3\n" + text)
    study = load_study(two_areas)
    assert study.system.paliers.node_factor.tolist() == [[1, 1, 1]] and "TERGRO" not in told(study)
    (two_areas / "TERGRO").write_text(
        "Central;2;13.2\n" + text.replace("00 1.000", "00 1").replace(" ", ";").replace("2800", "2.800")
    )
    assert "'2.800' is ambiguous" in told(load_study(two_areas))


def test_a_row_that_starts_with_a_hash_may_end_in_an_empty_cell(case):
    study = load_study(case(areas="name;demand_mw;price_cap\n#1 Norte;;\nNorth;1200;900\n# 2 Sur;300;"))
    assert study.system.areas.names == ("#1 Norte", "North") and "areas.csv:4: starts with #" in told(study)


def test_a_name_may_start_with_a_hash_and_a_comment_still_is_one(case):
    study = load_study(case("hash-name"))
    assert study.system.paliers.names == ("#1 Norte", "Steam") and not study.warnings
    study = load_study(case(fuels="# Fuels\nname\n# the only one\ncoal", areas="name,demand_mw\nNorth,1\n# South,2"))
    assert study.system.fuels.names == ("coal",) and "areas.csv:3: starts with #" in told(study)


def test_a_formula_without_a_value_is_refused_by_cell(case):
    with pytest.raises(InputError, match=r"areas\.xlsx:2: cell B2 is a formula that was never calculated"):
        load_study(case("formula"))


@pytest.mark.parametrize(("stored", "calculated", "expected"), [(1200, False, 1200), (0, True, 0), (0, False, None)])
def test_a_formula_has_its_stored_value_unless_that_is_a_placeholder(case, stored, calculated, expected):
    path = case("formula") / "areas.xlsx"
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name).replace(b"<v />", b"<v>%d</v>" % stored) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, data in members.items():
            new.writestr(name, data.replace(b' fullCalcOnLoad="1"', b"") if calculated else data)
    if expected is None:
        with pytest.raises(InputError, match="never calculated"):
            load_study(path.parent)
    else:
        assert load_study(path.parent).system.areas.demand_mw.item() == expected


def test_rows_past_a_stale_dimension_are_read(case):
    assert load_study(case("stale-dimension")).system.palier_fuels.cost.ravel().tolist() == [30, 10]


def test_one_column_of_decimal_commas(case):
    assert load_study(case("one-column")).system.situations.weight.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(("fault", "company"), [("line-break", "Central Puerto"), ("semicolon-in-cell", "AES; Pampa")])
def test_a_cell_may_hold_a_line_break_or_a_separator(case, fault, company):
    assert load_study(case(fault)).system.paliers.company.tolist() == [company]


def test_quotes_between_tabs(case):
    assert load_study(case("quoted-tabs", TWO_AREAS)).system.fingerprints == load_study(TWO_AREAS).system.fingerprints


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;demand_mw\nNorth;#N/D", "areas.csv:2: cell B2 holds the spreadsheet error #N/D"),
        ("name,demand_mw\nNorth,1\n#¡REF!,5", "areas.csv:3: cell A3 holds the spreadsheet error #¡REF!"),
        ('name,demand_mw\n"North,1\nSouth,2\n', "areas.csv:2: opens a quote"),
        (
            'name,demand_mw,note\nNorth,1,"\nSur,0,x\nEste,0,"',
            "areas.csv:2: has a quote that makes one cell of the rows",
        ),
        ("name;demand_mw\nNorth;1.200\nSouth;1,200", "areas.csv:3: '1,200' is ambiguous"),
        ("name,demand_mw\nNorth,1,200", "areas.csv:2: has 3 cells under 2 headers"),
    ],
)
def test_what_cannot_be_read_is_named(case, text, message):
    with pytest.raises(InputError, match=message):
        load_study(case(areas=text))


def test_a_blank_demand_is_reported_and_a_blank_of_no_weight_is_not(case):
    assert "areas.csv:2: demand_mw of North is empty, and is taken as 0" in told(
        load_study(case(areas="name,demand_mw\nNorth,"))
    )
    assert not load_study(case(fuels="name,quota\ncoal,")).warnings
    assert "quota of coal is empty" in told(load_study(case(fuels="name,limited,quota\ncoal,true,")))


def test_a_percentage_in_a_workbook_of_vmargo_is_reported(two_areas):
    book = openpyxl.Workbook()
    for line in (two_areas / "HDISPAM").read_text().splitlines()[1:]:
        book.active.append([*line.split("\t")[:2], *[0.96] * 52])
    book.active["C1"].number_format = "0%"
    book.save(two_areas / "HDISPAM.xlsx")
    (two_areas / "HDISPAM").unlink()
    assert "cell C1 shows 96% and is read as 0.96" in told(load_study(two_areas))


def wide(case, mw):
    """300 paliers over 100 years, of which one has a value for each of 500 chronicles and each year."""
    rows = "".join(f"{c},{year},{mw(c, year)}\n" for c in range(1, 501) for year in range(2030, 2130))
    folder = case(
        paliers="name,area,available_mw\n" + "".join(f"P{n},North,{10 if n else ''}\n" for n in range(300)),
        palier_fuels="palier,fuel,cost\n" + "".join(f"P{n},coal,{30 + n}\n" for n in range(300)),
        paliers__available_mw="chronicle,year,P0\n" + rows,
    )
    (folder / "case.yaml").write_text("{steps_per_year: 52, start: [2030, 1], end: [2129, 52]}")
    return folder


def test_a_value_that_varies_by_chronicle_only_is_not_expanded_over_the_steps(case):
    available = load_study(wide(case, lambda chronicle, year: chronicle)).system.paliers.available_mw
    assert available.shape == (501, 1, 300) and available[[0, 7], 0, 0].tolist() == [250.5, 7]


def test_a_case_too_large_for_the_machine_is_refused_with_its_size(case, monkeypatch):
    monkeypatch.setattr(memory, "most_bytes", lambda: 4 << 30)
    with pytest.raises(
        InputError, match=r"allows 4\.0 GiB: 501 chronicles by 100 years by 52 steps by 300 assets take 5\.8 GiB"
    ):
        load_study(wide(case, lambda chronicle, year: chronicle + year))


def test_the_stated_limits_hold_for_tables(case):
    with pytest.raises(InputError, match="Give 0 to 10000"):
        load_study(case(areas__demand_mw="chronicle,North\n10001,5"))
    (folder := case(situations="weight\n" + "1\n" * 100_001)).joinpath("areas.demand_mw.csv").unlink()
    with pytest.raises(InputError, match="100,001 situations"):
        load_study(folder)


@pytest.mark.parametrize("options", [[], ["--semicolons"]])
def test_a_built_case_keeps_names_as_text_and_reads_back_the_same(case, tmp_path, options):
    folder = case("odd-names", areas="name,demand_mw\n=1+1,1.234")
    assert cli("build", folder, "--out", tmp_path / "built", *options) == 0
    assert '"\'=1+1"' in (tmp_path / "built/areas.csv").read_text()
    assert (tmp_path / "built/fuels.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    built = load_study(tmp_path / "built")
    assert built.system.fingerprints == load_study(folder).system.fingerprints and not built.warnings


def test_messages_survive_a_windows_1252_console(case, tmp_path):
    vmargo.run(case("odd-names"), tmp_path / "out", workers=0)
    command = [sys.executable, "-m", "vmargo", "explain", tmp_path / "out", "--situation=1", "--year=2030", "--week=1"]
    shown = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True, check=True)
    assert "\\u0141ód\\u017a" in shown.stdout.decode("cp1252")


def test_csv_for_people_has_a_byte_order_mark_and_may_have_semicolons(two_areas_run, tmp_path):
    assert cli("export", two_areas_run, "--out", tmp_path / "a", "--period=yearly") == 0
    assert cli("export", two_areas_run, "--out", tmp_path / "b", "--period=yearly", "--semicolons") == 0
    assert (tmp_path / "b/yearly.csv").read_bytes().startswith(b"\xef\xbb\xbfCASO;ANIO")
    spanish = pd.read_csv(tmp_path / "b/yearly.csv", sep=";", decimal=",")
    assert spanish.equals(pd.read_csv(tmp_path / "a/yearly.csv")) and spanish.TOTAL.dtype == np.float64
