"""Random tables in English and Spanish conventions give the same numbers, or a message, never another number."""

import csv
import io
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vmargo import InputError
from vmargo.deck.layouts import Layout
from vmargo.deck.rows import read_rows
from vmargo.formats.files import Folder
from vmargo.formats.free_format import read_free_format
from vmargo.formats.sheets import read_sheet
from vmargo.guarantees.tables import read_table
from vmargo.hourly.colombia.offers import read_offers
from vmargo.problems import Problems

MARKS = {"point": ".,", "comma": ",."}
DIGITS = st.integers(0, 999) | st.integers(1000, 999_999) | st.integers(0, 10**10)
NUMBERS = st.builds(
    lambda digits, decimals: Decimal(digits).scaleb(-decimals), DIGITS, st.sampled_from([0, 0, 1, 2, 3, 3, 4])
)


def written(value, mark, thousands):
    decimal, between = MARKS[mark]
    return f"{value:,f}".translate(
        str.maketrans({".": decimal, ",": {"none": "", "mark": between}.get(thousands, thousands)})
    )


def saved(rows, separator, quoting):
    if separator == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting).writerows(rows)
    return text.getvalue().encode()


def as_sheet(folder, problems):
    return read_sheet(folder, "t.csv", problems).numbers("value").tolist()


def as_guarantee_table(folder, problems):
    return read_table(folder, "t", problems).numbers("value").tolist()


def as_vmargo_rows(folder, problems):
    layout = Layout("T", "", keys="$unit #year", values=(1, 2, 3))
    rows = read_rows(read_free_format(folder, "t.csv", problems), layout, layout.values, problems)
    return [value for row in rows for value in row.values.tolist()]


def as_offers(folder, problems):
    return [float(value) for offer in read_offers(folder, "t.csv", problems) for value in offer.values]


@pytest.mark.parametrize("read", [as_sheet, as_guarantee_table, as_vmargo_rows, as_offers])
@settings(max_examples=300)
@given(
    values=st.lists(NUMBERS, min_size=1, max_size=4),
    mark=st.sampled_from(list(MARKS)),
    thousands=st.sampled_from(["none", "mark", "mark", "\xa0"]),
    separator=st.sampled_from([";", ";", "\t", ",", "xlsx"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    stated=st.booleans(),
)
def test_the_same_numbers_or_a_message(read, values, mark, thousands, separator, quoting, stated):
    cells = [written(value, mark, thousands) for value in values]
    rows = [[f"U{row}", "P" if read is as_offers else "2021", cell] for row, cell in enumerate(cells)]
    data = saved([["name", "year", "value"]] * (read is not as_offers) + rows, separator, quoting)
    problems = Problems()
    try:
        found = read(Folder("f", {"t.csv": lambda: data}, mark if stated else None), problems)
    except InputError:
        found = None
    is_told = found is None or bool(problems.errors or problems.warnings)
    # Between tabs or commas a point is a decimal point, unless something says otherwise.
    looks_english = separator in "\t," and mark == "comma" and quoting == csv.QUOTE_MINIMAL
    looks_english &= not stated and all(cell.count(".") < 2 and "," not in cell for cell in cells)
    assert found == [float(value) for value in values] or is_told or looks_english
    if stated and thousands != "\xa0":
        assert found == [float(value) for value in values] and not is_told


@pytest.mark.parametrize(
    ("cells", "expected", "warning"),
    [
        (["1.200", "10,5"], [1200, 10.5], ""),
        (["1.200", "0.4"], [1.2, 0.4], ""),
        (["1,200", "1.200.000"], [1.2, 1_200_000], ""),
        (["1,200", "1,200.5"], [1200, 1200.5], ""),
        (["1 200,5", "1.200"], [1200.5, 1200], ""),
        (["0,125", "1,5e3"], [0.125, 1500], ""),
        (["0.4", "0.5", "10,5"], [0.4, 0.5, 10.5], "t.csv:4: '10,5' has a decimal comma, but '0.4' at line 2"),
    ],
)
def test_a_number_that_reads_one_way_settles_the_others(cells, expected, warning):
    problems = Problems()
    folder = Folder.of_texts("f", {"t.csv": "name;value\n" + "".join(f"U;{cell}\n" for cell in cells)})
    assert as_sheet(folder, problems) == expected
    assert [warning in str(told) for told in problems.warnings] == [True] * bool(warning)


def test_a_workbooks_own_numbers_are_never_doubted():
    data, problems = saved([["name", "value"], ["A", 1.234], ["B", "1.234"], ["C", "10,5"]], "xlsx", None), Problems()
    assert as_sheet(Folder("f", {"t.csv": lambda: data}), problems) == [1.234, 1234, 10.5] and not problems.warnings


def test_a_large_table_with_one_cell_too_many_in_every_row_is_not_shifted():
    folder = Folder.of_texts("f", {"t.csv": "plant,value\n" + "Norte,10,5\n" * 10_000})
    with pytest.raises(InputError, match=r"t\.csv:2: has 3 cells"):
        as_guarantee_table(folder, Problems())
