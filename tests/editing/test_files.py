"""An edit changes the bytes of its value, and no others."""

import codecs

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from vmargo.deck.keywords import GROUPS
from vmargo.editing.grid import Grid, pasted_cells
from vmargo.editing.layout import column_of, headings_of, kind_of
from vmargo.editing.namelists import Namelists, typed_values, values_of
from vmargo.editing.text import TextFile
from vmargo.editing.yaml_files import YamlFile
from vmargo.formats.files import Folder
from vmargo.formats.numbers import number
from vmargo.problems import InputError


def test_one_value_in_each_file_of_the_manuals_case(reference_data):
    if not (files := sorted((reference_data.parent / "cases/manual").glob("*"))):
        pytest.skip("needs the case of VMargo's manual beside the reference data")
    for file in files:
        data, kind = file.read_bytes(), kind_of(file.name, file.read_bytes(), True)
        if kind == "namelists":
            namelists = Namelists(file.name, data)
            group = namelists.groups[-1]
            key = [key for key in group.entries if number(values_of(group, key)[-1]) is not None][-1]
            *rest, old = values_of(group, key)
            changed = namelists.with_values([(group, {key: [*rest, "7654321"]})])
        else:
            grid = Grid(file.name, data, free_format=True)
            line = len(grid.lines) - 2 if len(grid.lines) > 2 else len(grid.lines) - 1
            column, old = [(place, cell) for place, cell in enumerate(grid.cells(line)) if cell][-1]
            changed = grid.with_cells({(line, column): "7654321"})
        assert kind in ("namelists", "free format") and changed.count(b"7654321") == 1, file.name
        assert changed.replace(b"7654321", old.encode("cp1252")) == data, file.name


@pytest.mark.parametrize(
    ("mark", "codec"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (b"", "cp1252"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (b"", "utf-16-be"),
    ],
)
def test_encodings_and_mixed_line_ends_are_kept(mark, codec):
    def saved(text):
        return mark + text.encode(codec)

    grid = Grid("EDM", saved("REGION AÑO\r\nCEN  2026   10.0\nSUR 2026 5\r! él\r\n\x1a"), True)
    assert grid.with_cells({(1, 2): "11"}) == saved("REGION AÑO\r\nCEN  2026   11\nSUR 2026 5\r! él\r\n\x1a")
    assert grid.without_lines({0}) == saved("CEN  2026   10.0\nSUR 2026 5\r! él\r\n\x1a")


@given(st.binary(max_size=60).filter(lambda data: b"\x00" not in data and data[:1] not in b"\xfe\xff"))
def test_any_text_comes_back_as_it_was(data):
    file = TextFile("any", data)
    assert file.with_text(file.text) == data


def test_a_letter_that_the_encoding_lacks_is_refused():
    with pytest.raises(InputError, match="Windows-1252, which has no 'Ω'"):
        Grid("a.csv", b"name\nA\xf1o\n", False).with_cells({(1, 0): "Ω"})


@pytest.mark.parametrize(
    ("before", "cells", "after"),
    [
        ('name,mw\n"A, B", 5 \n', {(1, 1): "6"}, 'name,mw\n"A, B", 6 \n'),
        ("name,mw\nA,5\n", {(1, 0): 'x,"y'}, 'name,mw\n"x,""y",5\n'),
        ("name,mw,cost\nA\n", {(1, 2): "12,5"}, "name,mw,cost\nA,,12.5\n"),
        ("name;mw\nA;1,5", {(1, 1): "0.125", (2, 0): "B", (2, 1): "2"}, "name;mw\nA;0,125\nB;2"),
        ("name,mw\nA,5\n", {(1, 0): "=1+1", (1, 1): "-3"}, "name,mw\n'=1+1,-3\n"),
        ("name,mw\nA,5\n", {(1, 0): "two\nlines"}, "name,mw\ntwo lines,5\n"),
    ],
)
def test_a_cell_of_a_table_is_written_as_its_file_writes_them(before, cells, after):
    assert Grid("a.csv", before.encode(), False).with_cells(cells).decode() == after


def test_an_edit_keeps_the_mark_that_only_the_neighbours_show():
    folder = Folder.of_texts("case", {"CVPD": "2030\t1\tA\tGA\t31,125\n2030\t1\tB\tGA\t9\n", "EDM": "S\t2030\t1,5\n"})
    grid = Grid("CVPD", folder.read("CVPD"), True, folder)
    assert grid.with_cells({(1, 4): "9.5"}).endswith(b"\t9,5\n") and grid.number(31.125) == "31,1250"


def test_a_pasted_block_shows_its_own_mark():
    grid = Grid("EDM", b"S\t2030\t1.5\n", True)
    assert grid.unambiguous({(0, 2): "9,125", (1, 2): "9,5", (2, 2): "6.825"}) == {
        (0, 2): "9.1250",
        (1, 2): "9,5",
        (2, 2): "6825",
    }
    assert grid.unambiguous({(0, 2): "1.125"}) == {(0, 2): "1.125"}
    with pytest.raises(InputError, match="EDM:1: '9,125' may be decimals or thousands"):
        grid.unambiguous({(0, 2): "9,125"})


def test_a_name_with_a_blank_is_one_cell():
    assert Grid("TERGRO", b"/APARTV A  1994 2020 13.0 3000 1.0\n", True).cells(0)[:2] == ["/APARTV A", "1994"]
    assert Grid("CVPD", b"2030 1 APARTV A GA 1 2 3\n", True).cells(0)[2:4] == ["APARTV A", "GA"]


def test_a_list_in_yaml_is_replaced_alone():
    file = YamlFile("a", b"# Top\ngrid:\n  k:\n  - 1\n  - 2\n# End\n")
    assert file.with_content({"grid": {"k": [3]}}) == b"# Top\ngrid:\n  k: [3]\n# End\n"


def test_a_cell_between_blanks_cannot_be_emptied():
    with pytest.raises(InputError, match="EDM:1: has blanks"):
        Grid("EDM", b"CEN 2026 10\n", True).with_cells({(0, 1): ""})


def test_a_paste_from_excel():
    assert pasted_cells('1\t2,5\r\n\t"a ""b"""\r\n') == [["1", "2,5"], ["", 'a "b"']]


@pytest.mark.parametrize(
    ("file", "text", "message", "column"),
    [
        ("HDISPAM", "ALI 2026 5 x x", "value 3 is 'x'. Give a finite number.", 4),
        ("EDM", "CEN 20x6 5", "the year is '20x6'. Give a whole number.", 1),
        ("CVPD", "2026 1 NOBODY GA 5", "NOBODY is not one of the units.", 2),
        ("TERGRO", "/A 1990 2050 -5 1 1", "value 3 is '-5'. Give a finite number.", 3),
        ("paliers.csv", "name,area,available_mw\nT,A,-1", "available_mw is -1. Give a number of 0 or more.", 2),
        ("paliers.csv", "name,area,available_mw\nT,Far Away,1", "Far Away is not one of the areas.", 1),
    ],
)
def test_a_problem_points_at_its_cell(file, text, message, column):
    grid = Grid(file, text.encode(), "." not in file)
    assert column_of(message, grid.cells(len(grid.lines) - 1), headings_of(grid)) == column


GROUP = "title\n&PMARGO ! run\n NZZ = 3, ! three\n JZZAP =1, 2,\n  3,\n FZZ=3*1.,\n JZZV(2)=5,\n&END\n"


@pytest.mark.parametrize(
    ("change", "old", "new"),
    [
        ({"NZZ": ["4"]}, "= 3,", "= 4,"),
        ({"JZZAP": ["1", "9", "3", "4"]}, "2,\n  3,", "9,\n  3,4,"),
        ({"JZZAP": ["1"]}, " 2,\n  3,\n", " \n"),
        ({"FZZ": ["1.", "2", "1."]}, "3*1.", "1.,2,1."),
        ({"FZZ": []}, " FZZ=3*1.,\n", ""),
        ({"JZZV": ["", "6"]}, "JZZV(2)=5,", "JZZV =,6,"),
        ({"AMARGO": ["it's / &END"]}, "&END", " AMARGO ='it''s / &END',\n&END"),
        ({"NZZ": ["1 / x"]}, "= 3,", "= '1 / x',"),
    ],
)
def test_a_keyword_is_changed_where_it_stands(change, old, new):
    namelists = Namelists("PMARGO", GROUP.encode())
    changed = namelists.with_values([(namelists.groups[0], change)])
    assert changed.decode() == GROUP.replace(old, new)
    assert {key: values_of(Namelists("PMARGO", changed).groups[0], key) for key in change} == change


def test_typed_and_pasted_values_of_a_keyword():
    keywords = GROUPS["PMARGO"]["PMARGO"]
    assert typed_values("1, 2 3,", keywords["JZZAP"]) == ["1", "2", "3"]
    assert typed_values("14, 14,5, 16", keywords["FZZ"]) == ["14", "14.5", "16"]
    assert typed_values("0.5,2,3", keywords["FZZ"]) == ["0.5", "2", "3"]
    assert typed_values("0,6\t1,500", keywords["FZZ"]) == ["0.6", "1.500"]
    assert typed_values("1.200,5", keywords["VSLDEB"], 1) == ["1200.5"]
    for text in ("0,5", "0,5,0,25,0,25", "1.200,5", "0,6, 1,5,2", "2*0,5, 1,5", "0.98, 1,025", "1.5\t1,200", "1,000.5"):
        with pytest.raises(InputError, match="may hold decimal commas, or several values"):
            typed_values(text, keywords["FZZ"], 3)
    assert typed_values("0,5\t1,25", keywords["FZZ"]) == ["0.5", "1.25"]
    assert typed_values("'A B', C", keywords["ASL"]) == ["A B", "C"] and typed_values("a, b", keywords["AMARGO"]) == [
        "a, b"
    ]


def test_yaml_keeps_its_comments():
    text = "# Top\ncase: .  # here\nset:\n  A.B: 1  # one\n  A.C: 2\n# Below\noscar: {}\n"
    content = {"case": ".", "set": {"A.B": 5, "no": [1, 2]}, "oscar": {"method": "sddp"}, "name": "a: #b"}
    written = YamlFile("study.yaml", text.encode()).with_content(content).decode()
    expected = "# Top\ncase: .  # here\nset:\n  A.B: 5  # one\n  'no': [1, 2]\n# Below\noscar:\n  method: sddp\n"
    assert written == expected + "name: 'a: #b'\n"


_values = st.recursive(
    st.one_of(st.integers(), st.booleans(), st.text("a:# '\né", max_size=4), st.lists(st.integers(), max_size=2)),
    lambda inner: st.dictionaries(st.sampled_from(["a", "b c", "1"]), inner),
    max_leaves=6,
)


@given(*[st.dictionaries(st.sampled_from("xyz"), _values, min_size=1)] * 2)
def test_yaml_reads_back_as_what_was_written(before, after):
    assert yaml.safe_load(YamlFile("a", yaml.safe_dump(before).encode()).with_content(after)) == after


def test_a_stated_separator_rules():
    grid = Grid("paliers.csv", b'SEP=|\nname|company\nA|"x, y"\nB|y, z\n', False)
    assert headings_of(grid).titles == ["name", "company"] and grid.cells(2) == ["A", "x, y"]
    assert grid.with_cells({(3, 0): "C"}) == b'SEP=|\nname|company\nA|"x, y"\nC|y, z\n'
