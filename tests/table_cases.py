"""Small cases of tables, written in a line each.

Steps last 100 hours, and water gives 0.1 kWh/m3: one hm3 is one MW for a step, and 5,000 $ of fuel at 50 $/MWh.
"""

import itertools

import pytest
import yaml

import vmargo

HM3 = 1 / 0.36
"""The m3/s that bring one hm3 in a step."""
USUAL = {
    "areas": "name,demand_mw|A,100",
    "blocks": "name,hours|all,100",
    "situations": "weight|1",
    "shortage_steps": "name,share,cost|all,1,1000",
    "fuels": "name|gas",
    "paliers": "name,area,available_mw|T,A,200",
    "palier_fuels": "name,palier,fuel,cost|T,T,gas,50",
}
PLANT = "name,area,site,capacity_mw,kwh_per_m3|H,A,L,{},0.1"
both_methods = pytest.mark.parametrize("method", ["tables", "sddp"])


def by_step(name, values):
    return f"step,{name}|" + "|".join(f"{step},{value}" for step, value in enumerate(values, 1))


def studies_in(tmp_path):
    """Runs a case of tables, whose lines are parted by | and whose series have __ for the dot."""
    numbers = itertools.count()

    def run(steps=1, case=None, oscar=None, **tables):
        (folder := tmp_path / f"case{next(numbers)}").mkdir()
        for name, text in (USUAL | tables).items():
            (folder / f"{name.replace('__', '.')}.csv").write_text(text.replace("|", "\n"))
        settings = {"steps_per_year": steps, "start": [2030, 1], "end": [2030, steps]} | (case or {})
        (folder / "case.yaml").write_text(yaml.safe_dump(settings))
        (folder / "study.yaml").write_text(yaml.safe_dump({"case": ".", "oscar": oscar or {}}))
        return vmargo.run(folder / "study.yaml", tmp_path / f"out-{folder.name}", workers=0)

    return run
