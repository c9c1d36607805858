"""The small case, saved as people save files, is the same System or a message that names the cause."""

import re
import shutil
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import TWO_AREAS, cli, edit
from vmargo import InputError
from vmargo.formats.files import Folder
from vmargo.formats.numbers import number
from vmargo.formats.settings import read_settings
from vmargo.problems import Problems
from vmargo.study.definition.load import load_study, read_case
from vmargo.study.definition.spec import StudySpec
from vmargo.system.table_writer import table_files

CLEAN = load_study(TWO_AREAS).system
TEXTS = {path.name: path.read_text(encoding="utf-8") for path in sorted(TWO_AREAS.iterdir())}
BUILT = {name: data.decode() for name, data in table_files(CLEAN)}
FREE = [name for name, text in TEXTS.items() if "\t" in text]


def comma(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


def each_line(change):
    return lambda text: "\n".join(map(change, text.splitlines()))


ANY_FILE = {
    "cp1252": lambda text: text.encode("cp1252"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "dos": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "lower": lambda text: text.lower().encode(),
    "empty-rows": lambda text: text.replace("\n", "\n\n").encode(),
}
TABLES = {
    "blanks": lambda text: text.replace("\t", "   "),
    "blanks-and-decimal-commas": lambda text: comma(text).replace("\t", " "),
    "commas": lambda text: text.replace("\t", ","),
    "semicolons": lambda text: comma(text).replace("\t", ";"),
    "tabs-and-decimal-commas": comma,
    "quoted": each_line(lambda line: ",".join(f'"{cell}"' for cell in comma(line).split("\t"))),
    "trailing": each_line(lambda line: line.replace("\t", ";") + ";;\n;;;"),
    "title": lambda text: "Programación estacional\n\n" + text,
    "no-header": lambda text: text if text[0].isdigit() else text.split("\n", 1)[1],
}
NAMELISTS = {
    "slash": lambda text: text.replace("&END", "/"),
    "dollar": lambda text: text.replace("&", "$"),
    "repeats": lambda text: text.replace("=0,0,0", "=3*0").replace("'V','V','V','V','V'", "5*'V'"),
    "comments": lambda text: text.replace(",\n", ", ! a note, with 'quotes' / and = signs\n"),
    "exponents": lambda text: text.replace("8400000", "8.4D+06").replace("=900.0", "=9.E2"),
}


def same(case):
    return load_study(case).system.fingerprints == CLEAN.fingerprints


@pytest.mark.parametrize("form", ANY_FILE)
def test_encodings_case_and_endings(tmp_path, form):
    for index, (name, text) in enumerate(TEXTS.items()):
        (tmp_path / (name.lower() + (".txt", ".CSV", ".dat")[index % 3])).write_bytes(ANY_FILE[form](text))
    changed = {key for key, mark in load_study(tmp_path).system.fingerprints.items() if CLEAN.fingerprints[key] != mark}
    assert changed <= ({"fuels.unit", "paliers.station", "paliers.company"} if form == "lower" else set())


@pytest.mark.parametrize("form", [*TABLES, *NAMELISTS])
def test_separators_and_namelist_styles(two_areas, form):
    for name in FREE if form in TABLES else [name for name, text in TEXTS.items() if text[0] == "&"]:
        (two_areas / name).write_text((TABLES | NAMELISTS)[form](TEXTS[name]), encoding="utf-8")
    assert same(two_areas)


@pytest.mark.parametrize("form", ["semicolons", "quoted", "trailing", "title", "tabs-and-decimal-commas"])
def test_table_cases_too(tmp_path, form):
    for name, text in BUILT.items():
        saved = TABLES[form](text.replace('"', "").replace(",", "\t")) if name.endswith(".csv") else text
        (tmp_path / name.upper()).write_bytes(ANY_FILE["utf16"](saved))
    assert same(tmp_path)


def test_workbooks_in_a_zip(two_areas, tmp_path):
    for name in FREE:
        book = openpyxl.Workbook()
        for line in TEXTS[name].splitlines():
            book.active.append([cell if number(cell) is None else number(cell) for cell in line.split("\t")])
        book.save(two_areas / f"{name}.xlsx")
        (two_areas / name).unlink()
    assert same(shutil.make_archive(tmp_path / "case", "zip", tmp_path, "two-areas"))


@pytest.mark.parametrize("name", ["APARTV A", "SNIC 3-4", "DLV-7CEE"])
@pytest.mark.parametrize("separator", ["\t", " "])
def test_names_with_blanks_and_signs(two_areas, name, separator):
    for file, text in TEXTS.items():
        (two_areas / file).write_text(text.replace("CICLCC01", name).replace("\t", separator), encoding="utf-8")
    system = load_study(two_areas).system
    assert system.paliers.names[1] == name and system.paliers.available_mw[0, 0, 1] == 430


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("PMARGO", "XPELI =0.05", "XPELI =0,05", "PMARGO:37: .*Decimals take a point"),
        (
            "EDM",
            "6825.5\nSUR\t2021\t1295.75",
            "6.825\nSUR\t2021\t1295,75\nSUR\t2020\t0.5",
            "EDM:2: '6.825' is ambiguous",
        ),
        ("CVPD", "2021\t1\tPICOTG01", "#N/A\t1\tPICOTG01", "CVPD:4: cell A4 holds the spreadsheet error #N/A"),
        ("CVPD", "127\t127\t31", "127\t\t31", "CVPD:3: cell 6 is empty"),
        ("CVPD", "9\t9\t9", "9\tNaN\t9", "CVPD:1: value 2 is 'NaN'"),
        ("TERGRO", "/PICOTG01", "PICOTG01", "TERGRO:7: looks like a record"),
        ("PMARGO", "FZZ =1,1,2", "FZZ =999999999*1", "more than 1,000,000 values"),
        ("PMARGO", "JANFOP =2022", "JANFOP =9022", "more than 100 years"),
        ("PGENDM", "5,30,91,42", "5,30,91,41", "add up to 167"),
        ("PGENHY", " ASH ='PAS',", " ASH ='PAS', ASHAVA='LAG',", "runs in a loop"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(two_areas, file, old, new, message):
    edit(two_areas / file, old, new)
    with pytest.raises(InputError, match=message):
        load_study(two_areas)


def test_check_reports_every_problem_at_once(two_areas, capsys):
    edit(two_areas / "TDISPAM", "CICLCC01", "CICLCC1")
    edit(two_areas / "PMARGO", "PLIMAX =400", "PLIMAX =-400")
    edit(two_areas / "ESRMO", "SUR\t2022", "SUR\t2021")
    edit(two_areas / "QHYAP", "LAG\t1943\t3", "LAG\t1943\t4")
    assert cli("check", two_areas) == 2
    told = capsys.readouterr().err
    for text in (
        "TDISPAM:3: error",
        "Did you mean CICLCC01?",
        "PMARGO:36",
        "ESRMO:5: error: repeats",
        "lacks chronicle 3",
    ):
        assert text in told


def test_check_describes_a_good_case_and_doubts_its_units(capsys):
    assert cli("check", TWO_AREAS, "--set", "PARDEF.KDEA=600,1500") == 0
    told = capsys.readouterr().err
    assert "KDEA is in $/kWh" in told and "LAG: 900 of 2,000 hm3" in told and "16,198 GWh" in told


def test_limits_on_archives_and_yaml(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("PMARGO", b" " * 60_000_000)
    with pytest.raises(InputError, match="expands past the limit"):
        load_study(tmp_path / "big.zip")
    aliases = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))
    for text in (aliases, "set: " + "[" * 5000):
        with pytest.raises(InputError, match="passes the limits"):
            read_settings(StudySpec, text, "study.yaml")


JUNK = [
    "",
    "0",
    "-1",
    "1e308",
    "nan",
    "99999999",
    "'",
    '"',
    ",",
    ";",
    "\n",
    "/",
    "&",
    "%",
    "#",
    "X",
    " ",
    "=",
    ":",
    "*",
]


@settings(max_examples=400)
@given(st.randoms(use_true_random=True))
def test_any_damage_ends_in_a_case_or_a_clear_error(random):
    texts = dict(random.choice([TEXTS, TEXTS, BUILT]))
    for _ in range(random.randint(1, 3)):
        name = random.choice(list(texts))
        pieces = re.split(r"([\s,=]+)", texts[name])
        first = random.randrange(min(len(pieces), 400))
        pieces[first : first + random.choice([1, 1, 1, 5, 10_000])] = random.choice(JUNK)
        texts[name] = "".join(pieces)
    try:
        assert len(read_case(Folder.of_texts("fuzz", texts), StudySpec(case="fuzz"), Problems()).areas)
    except InputError as error:
        assert error.problems and all(problem.where.file and problem.message for problem in error.problems)
