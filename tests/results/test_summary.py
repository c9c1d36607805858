import numpy as np
from pytest import approx

import vmargo
from tests.support import small_system
from vmargo.formats.outputs import write_new_files
from vmargo.system import Calendar
from vmargo.system.grid import Areas
from vmargo.system.table_writer import table_files
from vmargo.system.time import Situations


def test_the_chance_of_shortage_takes_the_weight_of_the_year_that_sheds(tmp_path):
    """Only the second year of the entry that weighs 1 in 10 lacks power. It is situation 1 that then draws it."""
    system = small_system(
        fleet=[(200, 50)],
        areas=Areas.of(["A"], demand_mw=np.array([[100, 100], [100, 100], [100, 300]]).reshape(3, 2, 1, 1)),
        situations=Situations.of(["1", "2"], weight=[9, 1], demand=[1, 2]),
        calendar=Calendar(2021, 1, 0, 2, 2, (1,)),
    )
    write_new_files(tmp_path / "case", dict(table_files(system)))
    summary = vmargo.run(tmp_path / "case", tmp_path / "out", workers=0).info["summary"]
    assert [summary["shortage_probability"], summary["shed_gwh"]] == approx([0.1, 0.1 * 100 * 0.168])
