import numpy as np
import pytest

import vmargo
from tests.support import ROOT, edit
from vmargo.formats.files import Folder
from vmargo.problems import Problems
from vmargo.study.definition.load import load_study
from vmargo.system.table_reader import read_tables
from vmargo.system.table_writer import table_files

TYPED_BY_HAND = {
    "case.yaml": "steps_per_year: 2\nstart: [2030, 1]\nend: [2030, 2]\ndiscount: 0.5\n",
    "blocks.csv": "name\nday\nnight\n",
    "blocks.hours.csv": "step,day,night\n1,10,20\n2,30,5\n",
    "situations.csv": "weight,demand\n3,1\n1,2\n",
    "areas.csv": "name,demand_mw\nNorth of the long river,\nSouth,0\n",
    "areas.demand_mw.csv": "chronicle,block,North of the long river\n1,1,100\n1,2,40\n2,1,130\n2,2,40\n",
    "shortage_steps.csv": "name,share,cost\nall,1,500\n",
    "lines.csv": "name,start,end,forward_mw,backward_mw,cost\nlink,south,North of the long river,120,0,1\n",
    "fuels.csv": "name\ncoal\n",
    "paliers.csv": "name,area,available_mw\nOld steam plant,South,200\n",
    "palier_fuels.csv": "palier,fuel,cost\nOld steam plant,coal,19\n",
}


@pytest.fixture
def case(tmp_path):
    (tmp_path / "case").mkdir()
    for name, text in TYPED_BY_HAND.items():
        (tmp_path / "case" / name).write_text(text)
    return tmp_path / "case"


def test_a_case_typed_by_hand_with_uneven_hours_line_costs_and_discounting(case, tmp_path):
    weeks = vmargo.run(case, tmp_path / "out", workers=0).table("weeks")
    # Power costs 19 + 1 delivered. The second situation sheds 10 MW by day.
    costs = [20 * (1000 + 800), 20 * (3000 + 200), 20 * (1200 + 800) + 500 * 100, 20 * (3600 + 200) + 500 * 300]
    np.testing.assert_allclose(weeks.cost, costs)
    np.testing.assert_allclose(weeks.discounted_cost, np.multiply(costs, [1, 0.5, 1, 0.5]))


def test_the_mean_chronicle_is_computed_when_left_out(case):
    assert load_study(case).system.areas.demand_mw[0, 0, 0].tolist() == [115, 40]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("paliers.csv", "South", "Suoth", "paliers.csv:2: .*Did you mean South"),
        ("paliers.csv", "200", "-1", "paliers.csv:2: available_mw is -1"),
        ("paliers.csv", "200", "", "paliers.csv:2: .* has no available_mw"),
        ("areas.demand_mw.csv", "2,2,40\n", "", "has no row for chronicle 2, block 2"),
        ("areas.demand_mw.csv", "2,2,40", "2,1,40", "areas.demand_mw.csv:5: repeats"),
        ("situations.csv", "1,2", "1,3", "situations.csv:3: demand chronicle 3"),
        ("case.yaml", "discount", "discont", "case.yaml:4: .*Did you mean discount"),
    ],
)
def test_errors_name_file_line_and_cure(case, file, old, new, message):
    edit(case / file, old, new)
    with pytest.raises(vmargo.InputError, match=message):
        load_study(case)


def test_the_national_example_survives_being_written_and_read():
    system = load_study(ROOT / "configs" / "full.yaml").system
    files = {name: (lambda data=data: data) for name, data in table_files(system, "parquet")}
    problems = Problems()
    assert read_tables(Folder("tables", files), problems).fingerprints == system.fingerprints
    assert all(warning.idle for warning in problems.warnings)
