"""An empty cell keeps its column, in the readers and in the grid."""

import io
import re

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.tiny import Case
from vmargo import InputError
from vmargo.charges.inputs import ChargeFiles
from vmargo.deck.deck import Deck, name_of_file
from vmargo.deck.fleet import read_forced, read_paliers, read_units
from vmargo.deck.keywords import GROUPS
from vmargo.deck.lakes import read_blocks, read_curves, read_value_tables
from vmargo.deck.layouts import LAYOUTS
from vmargo.editing.grid import Grid
from vmargo.editing.namelists import typed_values
from vmargo.formats.files import Folder
from vmargo.formats.numbers import number
from vmargo.problems import Problems
from vmargo.study.definition.load import read_case
from vmargo.study.definition.spec import StudySpec

SEPARATORS = ["\t", ";", ",", "workbook"]


def saved(rows, separator):
    if separator != "workbook":
        return "".join(separator.join(map(str, cells)) + "\n" for cells in rows).encode()
    book = openpyxl.Workbook()
    for cells in rows:
        book.active.append([number(str(cell)) if number(str(cell)) is not None else cell or None for cell in cells])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def deck_of(name, rows, separator="\t"):
    return Deck(Folder("case", {name: lambda: saved(rows, separator)}), Problems())


def told(deck):
    return "\n".join(map(str, [*deck.problems.errors, *deck.problems.warnings]))


def test_one_weeks_factor_stays_that_weeks():
    case = Case().gas(0.2).file(FACT="GAS\tTOT\t2021\t\t\t\t\t\t-0.1\n")
    fuels = case.system().fuels
    assert fuels.quota[0, :6, fuels.names.index("GAS")] == approx([1400] * 4 + [1260, 1400])
    assert "FACT:1: cell 4 is empty. It is read as 0" in case.warnings


@pytest.mark.parametrize("separator", SEPARATORS)
@pytest.mark.parametrize(
    ("name", "cells", "values"),
    [
        ("FACT", ["DEM", "TOT", 2021, "", 0.1], [0, 0.1] + [0] * 51),
        ("FACT", ["DEM", "TOT", 2021, 0.1, "", ""], [0.1]),
        ("QAPPRV", ["ALI", 2021, 1, 266, 250, *[""] * 50], [266, 250] + [-1] * 50),
        ("SGAAPM", [2021, "GBA", "", 1.5], [-1, 1.5] + [-1] * 50),
    ],
)
def test_where_a_value_means_no_change_an_empty_cell_is_that(name, cells, values, separator):
    (found,) = deck_of(name, [cells], separator).rows(name)
    assert found.values.tolist() == values


def whole_row(layout, first_key):
    keys = [first_key if label[0] == "#" else f"A{first_key}" for label in layout.keys.split()]
    return [*keys, *[1] * max(layout.values)]


@pytest.mark.parametrize("separator", SEPARATORS[:3])
@pytest.mark.parametrize(
    "layout", [each for each in LAYOUTS.values() if each.keys and each.values], ids=lambda x: x.name
)
def test_no_cell_of_any_table_is_emptied_in_silence(layout, separator):
    """Only the last of CVPD's costs, and the hours of OUTAGES, may be left out."""
    width = len(whole_row(layout, 1))
    for line in (0, 1):
        for column in {0, 1, len(layout.keys.split()), width - 2, width - 1} - {
            width - 1 if layout.name in ("CVPD", "OUTAGES") else -1
        }:
            rows = [whole_row(layout, 1), whole_row(layout, 2)]
            rows[line][column] = ""
            deck = deck_of(layout.name, rows, separator)
            if layout.neutral is not None and column >= len(layout.keys.split()):
                assert deck.rows(layout.name)[line].values[column - width] == layout.neutral
                assert f":{line + 1}: cell {column + 1} is empty" in told(deck)
            else:
                with pytest.raises(
                    InputError, match=rf":{line + 1}: (cell {column + 1} is empty|has {width - 1} cells)"
                ):
                    deck.rows(layout.name)


@pytest.mark.parametrize("values", [[97] * 3, [97, "", "", 97], [""] * 52])
def test_a_first_row_with_few_values_is_no_title(values):
    with pytest.raises(InputError, match="HDISPAM:1: "):
        deck_of("HDISPAM", [["ALI", 2021, *values], ["CHO", 2021, *[97] * 52]]).rows("HDISPAM")


def test_a_curve_without_any_number_is_told_of():
    deck = deck_of("PDMTYP", [["A", "ENE", "LUN", *[1] * 24], ["A", "ENE", "SAB", *[""] * 24]])
    assert len(deck.rows("PDMTYP")) == 1 and "PDMTYP:2: has no numbers" in told(deck)


def test_a_name_with_a_blank_does_not_make_up_for_an_empty_cell():
    with pytest.raises(InputError, match="cell 4 is empty"):
        deck_of("TDISPAM", [["PLANTA 2", 2021, 5, "", *[5] * 50]]).rows("TDISPAM")


@pytest.mark.parametrize("separator", SEPARATORS)
def test_a_table_may_start_in_column_c(separator):
    deck = deck_of("EDM", [["Demanda"], ["", "", "CEN", 2021, 10], ["", "", "SUR", 2021, 5]], separator)
    assert [(*each.keys, *each.values) for each in deck.rows("EDM")] == [("CEN", 2021, 10), ("SUR", 2021, 5)]
    assert not told(deck)


def test_columns_lined_up_with_several_tabs_are_read_with_one_warning():
    deck = deck_of("EDM", [["CEN", "", 2021, "", 10], ["SUR", "", 2021, 5]])
    assert [each.values.item() for each in deck.rows("EDM")] == [10, 5]
    assert re.fullmatch(r"EDM:1: cell 2 is empty\. It is passed over.*", told(deck))


def test_a_line_with_tabs_in_a_file_of_commas():
    folder = Folder.of_texts("case", {"FACT": "DEM,TOT,2021,0.1\nCVP,DO,2021,0.1\nGAS\tTOT\t2021\t\t\t-0.1\n"})
    assert Deck(folder, Problems()).rows("FACT")[2].values[:3].tolist() == [0, 0, -0.1]


PALIER = ["%P", "A", "TG", 100, 100, 0, 0, "1:OIL"]
BLOCKS = lambda table, problems: read_blocks(table, ["CHO"], problems)  # noqa: E731


@pytest.mark.parametrize("separator", SEPARATORS)
@pytest.mark.parametrize(
    ("name", "reader", "rows", "column"),
    [
        ("TERGRO", read_units, [["/PLANTA 2", 1999, "", 628, 1808, 1]], 4),
        ("TERPAL", read_paliers, [[*PALIER[:4], "", *PALIER[5:]]], 5),
        ("TERPAL", read_paliers, [PALIER, ["#P", 1, "", 0.5, 13.5, 0]], 3),
        ("TERPAL", read_paliers, [PALIER, ["#P", 1, 20, 0.5, 13.5, "", "ST", "Owner"]], 6),
        ("RPALIER", read_forced, [["/2021", 1, 52, "", 80, "001", "P"]], 4),
        ("CALQHY", read_curves, [["VOL", "CHO", "", 2000, 2050, 3, 0, "", 20]], 8),
        ("VAGUA", read_value_tables, [["/CHO", 2021, "", 0]], 3),
        ("VAGUA", read_value_tables, [["/CHO", 2021, 2021, 0], [2021, 1, 0, 3], [1, 2, 3], [9, "", 7]], 2),
        ("VSLMAX", BLOCKS, [["CHO"], [5, "", *[5] * 50]], 2),
    ],
)
def test_an_empty_cell_of_a_record_is_named(name, reader, rows, column, separator):
    deck = deck_of(name, rows, separator)
    with deck.problems.section():
        deck.parse(name, reader)
    assert f"{name}:{len(rows)}: cell {column} is empty. Give it a value" in told(deck)


def test_records_that_are_whole_without_their_empty_cells():
    deck = deck_of("TERGRO", [["/A", "", 1999, 2020, "", 628, 1808, 1]])
    assert deck.parse("TERGRO", read_units)[0].mw == 628 and "passed over" in told(deck)
    deck = deck_of("CALQHY", [["VOL", "CHO", "", 2000, 2050, 2, 0, 20]], ",")
    assert deck.parse("CALQHY", read_curves)[0].values.tolist() == [0, 20] and not told(deck)
    deck = deck_of("TERPAL", [PALIER, ["#P", "", 21, 0.5, 13.5, 0, "ST"]])
    assert deck.parse("TERPAL", read_paliers)[0].derating == (21, 0.5, 13.5, 0)


def test_a_months_power_in_the_charges_is_not_taken_for_the_years():
    files = ChargeFiles(Folder.of_texts("case", {"sctdDispMaqHid": "ALICHI\t2021\t\t\t569\n"}), Problems())
    with pytest.raises(InputError, match="cell 3 is empty"):
        files.hydro_mw()


def test_an_empty_cell_in_a_list_of_a_namelist():
    deck = Deck(Folder.of_texts("case", {"PMARGO": "&PMARGO\nFZZ =\t1\t\t2\n&END"}), Problems())
    assert deck.group("PMARGO").values("FZZ") == [1, 2] and "PMARGO:2: FZZ has an empty cell" in told(deck)
    keywords = GROUPS["PMARGO"]["PMARGO"]
    assert typed_values("\t0,5\t\t1,5\r\n", keywords["FZZ"]) == ["", "0.5", "", "1.5"]
    assert typed_values("1\t\t3", keywords["JZZAP"]) == ["1", "", "3"]


@pytest.mark.parametrize(
    ("file", "text", "cells"),
    [
        ("FACT", "GAS\tTOT\t2021\t\t\t-0.1", ["GAS", "TOT", "2021", "", "", "-0.1"]),
        ("EDM", "CEN 2021\t10,5", ["CEN", "2021", "10,5"]),
        ("EDM", "CEN\t\t2021\t\t10", ["CEN", "2021", "10"]),
        ("EDM", ";CEN;2021;1 200\n;SUR;2021;5", ["CEN", "2021", "1 200"]),
        ("CVPD", '2021 1\t"APARTV A"\tGA\t1 2 3', ["2021", "1", "APARTV A", "GA", "1", "2", "3"]),
        ("CALQHY", "VOL,CHO,,2000 2050,1,0", ["VOL", "CHO", "", "2000", "2050", "1", "0"]),
    ],
)
def test_the_grid_has_the_readers_cells_and_changes_each_in_its_place(file, text, cells):
    grid = Grid(file, text.encode(), True)
    assert grid.cells(0) == cells
    for column in range(len(cells)):
        if not (cells[column][:1].isalpha() or (file == "CALQHY" and column == 2)):
            changed = Grid(file, grid.with_cells({(0, column): "7"}), True)
            assert changed.cells(0) == [*cells[:column], "7", *cells[column + 1 :]]


@given(st.randoms(use_true_random=True))
def test_the_grid_and_the_reader_agree_however_a_row_is_spaced(random):
    name = random.choice(["CVPD", "EDM", "XLIN", "FACT", "COFCUA"])
    cells = [str(cell) for cell in whole_row(LAYOUTS[name], 7)]
    separator = random.choice("\t;,")
    # Among blanks, a comma between two digits may be a decimal one.
    gaps = [separator] * 9 + [f" {separator} ", 2 * separator] + [" ", "  "] * (separator != ",")
    text = "".join(cell + random.choice(gaps) for cell in cells) + "\n"
    try:
        (found,) = Deck(Folder.of_texts("case", {name: text}), Problems()).rows(name)
    except InputError:
        return
    shown, keys = Grid(name, text.encode(), True).cells(0), len(found.keys)
    assert shown[:keys] == list(map(str, found.keys))
    assert [float(cell or 0) for cell in shown[keys:]] == found.values.tolist()[: len(shown) - keys]


def test_a_cell_is_added_after_the_separators_that_end_its_line():
    assert Grid("FACT", b"GAS;TOT;2021;0;;;\n", True).with_cells({(0, 5): "1"}) == b"GAS;TOT;2021;0;;1;\n"


@pytest.mark.parametrize("separator", SEPARATORS[:3])
def test_no_cell_of_the_manuals_case_is_emptied_in_silence(reference_data, separator):
    """In each file, a number of its last row. That row is then told of, even if its year is not the study's."""
    if not (paths := sorted((reference_data.parent / "cases/manual").glob("*"))):
        pytest.skip("needs the case of VMargo's manual beside the reference data")
    files, emptied = {path.name: path.read_bytes() for path in paths}, {}
    for name, data in files.items():
        if name_of_file(name) in LAYOUTS and name not in ("ATECHOPBA", "TERPAL"):
            rows = list(map((grid := Grid(name, data, True)).cells, range(len(grid.lines))))
            line = max(line for line, cells in enumerate(rows) if sum(number(cell) is not None for cell in cells) > 1)
            rows[line][max(place for place, cell in enumerate(rows[line][:-1]) if number(cell) is not None)] = ""
            emptied[name] = line + 1, saved(rows, separator)
    opened = Deck(Folder("manual", {name: (lambda data=data: data) for name, data in files.items()}), Problems())
    for name, (line, data) in emptied.items():
        deck = Deck(Folder("one", {name: lambda data=data: data}), Problems())
        readers = {"TERGRO": read_units, "RPALIER": read_forced, "CALQHY": read_curves, "VAGUA": read_value_tables}
        readers["VSLMAX"] = lambda table, problems: read_blocks(table, ["CHO", "PIE", "PBA"], problems)
        with deck.problems.section():
            deck.parse(name, readers[name]) if name in readers else deck.rows(name, counts=LAYOUTS[name].values or [4])
        assert re.search(rf"{name}:{line}: cell \d+ is empty", told(deck)), name
    assert len(emptied) > 25 and len(read_case(opened.folder, StudySpec(case="manual"), Problems()).areas)


def test_flood_levels_that_have_lost_their_label():
    case = Case().lake("CHO", JHYMIN=2).file(CALQHY="VAR QMINLI 2000 2050 1 40")
    with pytest.raises(InputError, match="ATECHOPBA:1: NCHNIV is followed by rows without a label"):
        case.file(ATECHOPBA="NCHNIV,1,2\n,1,130,145\n,2,130,145\nQSLCHO,1,60,110").system()


@pytest.mark.parametrize(("written", "told"), [("0.1,,0.2", "value 2 of XPELI"), (",", "the value of XPELI")])
def test_an_empty_place_in_a_namelist(written, told):
    Deck(Folder.of_texts("", {"PMARGO": f"&SYSTEM XPELI={written} &END"}), problems := Problems()).groups("SYSTEM")
    assert f"{told} is left empty" in str(*problems.warnings)


def test_a_paliers_line_without_its_name_or_without_its_figures():
    case, others = Case(), "/P1\n%P2 A TG 100 100 0 0 1:1OIL\n#P2\n/P2"
    case.file(TERPAL=f"%P1 A TG 100 100 0 0 1:1OIL\n\t1\t20\t0.01\t13\t0\n{others}").system()
    assert "TERPAL:2: cell 1 is empty, so this line has no effect" in case.warnings
    paliers = case.file(TERPAL=f"%P1 A TG 100 100 0 0 1:1OIL\n#FIRST\t\tSTATION\tOwner\n{others}").system().paliers
    assert (paliers.names[0], paliers.station[0], paliers.company[0]) == ("FIRST", "STATION", "Owner")


def test_a_curve_without_its_first_year():
    with pytest.raises(InputError, match="CALQHY:2: cell 4 is empty"):
        Case().lake().file(CALQHY="VOL,LAG,,2000,2050,2,0,9\nREN,LAG,LAG,,2050,2,4450,0.1,0.2").system()


def test_optional_cells_that_one_row_leaves_empty():
    case = Case().two_areas().file(XLIN="BA\t2021\t1\t90\t90\t1\t0\nBA\t2021\t9\t90\t90\t\t\n")
    case.system()
    assert "XLIN:2: cell 6 is empty, though other rows have it" in case.warnings
