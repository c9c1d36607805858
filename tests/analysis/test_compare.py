import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import vmargo
from tests.support import cli, edit, small_system
from vmargo.formats.outputs import write_new_files
from vmargo.system import grid, hydro, time
from vmargo.system.table_writer import table_files

DEMANDS = np.array([100.0, 120.0, 170.0])


def write_case(folder, water_value=9000.0, weights=(1, 1, 1), name="L", lake=None):
    """One step of 100 h. Fuel costs 5,000 $ a MW, and one hm3 gives one MW: water worth more than that is kept."""
    system = small_system(
        hours=(100.0,),
        fleet=[(400, 50)],
        areas=grid.Areas.of(["A"], demand_mw=np.append(0, DEMANDS).reshape(4, 1, 1, 1)),
        situations=time.Situations.of(["1", "2", "3"], demand=[1, 2, 3], weight=weights),
        sites=hydro.Sites.of(
            [name], **lake or {"max_hm3": 200, "start_hm3": 150}, optimised=False, default_value=water_value
        ),
        plants=hydro.Plants.of(["H"], area=0, site=0, capacity_mw=200, kwh_per_m3=0.1),
    )
    write_new_files(folder, dict(table_files(system)))
    return folder


def error(values):
    return np.std(values, ddof=1) / np.sqrt(len(values))


def numbers_of(label, text):
    line = next(line for line in text.splitlines() if line.startswith(f"  {label}  "))
    return [float(word.replace(",", "")) for word in line.removeprefix(f"  {label}").split()]


def test_the_summary_has_the_sampling_error_of_its_means(tmp_path):
    errors = vmargo.run(write_case(tmp_path / "case"), tmp_path / "out", workers=0).info["summary"]["standard_errors"]
    assert [errors["cost"], errors["energy_gwh"]["fuel"]] == approx([error(5000 * DEMANDS), error(DEMANDS / 10)])
    assert errors["mean_price"] == approx(0, abs=1e-9)
    # With weights of 1/2, 1/4 and 1/4 the mean is 122.5 MW.
    weighted = vmargo.run(write_case(tmp_path / "weighted", weights=(2, 1, 1)), tmp_path / "other", workers=0)
    pulls = np.array([-22.5 / 2, -2.5 / 4, 47.5 / 4])
    assert weighted.info["summary"]["standard_errors"]["cost"] == approx(5000 * np.sqrt(1.5 * pulls @ pulls))


@pytest.mark.parametrize(("order", "sign"), [(("keeps", "empties"), 1), (("empties", "keeps"), -1)])
def test_a_run_that_empties_the_lake_is_cheaper_only_until_the_water_counts(tmp_path, capsys, order, sign):
    for name, value in (("keeps", 9000.0), ("empties", 0.0)):
        vmargo.run(write_case(tmp_path / f"{name}-case", value), tmp_path / name, workers=0)
    assert cli("compare", *(tmp_path / name for name in order)) == 0
    text, used = capsys.readouterr().out, np.minimum(DEMANDS, 150)
    assert numbers_of("cost", text)[2:] == approx([-sign * 5000 * used.mean(), error(5000 * used)])
    assert numbers_of("cost net of that value", text) == approx([sign * 4000 * used.mean(), error(4000 * used)])
    assert numbers_of("stored GWh", text)[0] == approx(-sign * used.mean() / 10, abs=0.005)


def test_a_sweep_pairs_each_variant_with_the_base(tmp_path, capsys):
    """At twice the price of fuel the lake is used: it saves 10,000 $ a hm3, and takes water worth 9,000."""
    write_case(tmp_path / "case")
    variants = "{more: {factor.demand: 1.1}, dear: {factor.fuel_prices: 2}}"
    (tmp_path / "study.yaml").write_text(f"case: case\nsweep: {{variants: {variants}}}")
    assert cli("sweep", tmp_path / "study.yaml", "--out", tmp_path / "out", "--workers=0") == 0
    _, more, dear = pd.read_parquet(tmp_path / "out/comparison.parquet").to_dict("records")
    assert [more["cost_change"], more["cost_change_standard_error"]] == approx([500 * 130, error(500 * DEMANDS)])
    used = np.minimum(DEMANDS, 150)
    net = 10_000 * (DEMANDS - used) - 5000 * DEMANDS + 9000 * used
    assert [dear["net_cost_change"], dear["net_cost_change_standard_error"]] == approx([net.mean(), error(net)])
    assert f"+65,000 +/- {error(500 * DEMANDS):,.0f}" in capsys.readouterr().err


def compared(tmp_path, capsys, **changes):
    """The usual case against a changed one. Each keeps its lake, at 9,000 $/hm3."""
    for name, change in (("a", changes.pop("both", {})), ("b", changes)):
        vmargo.run(write_case(tmp_path / f"{name}-case", **change), tmp_path / name, workers=0)
    assert cli("compare", tmp_path / "a", tmp_path / "b") == 0
    return capsys.readouterr().out


def test_other_weights_change_the_value_of_the_water_left(tmp_path, capsys):
    """Water worth 1,000 $ is used, which leaves 50, 30 and 0 hm3."""
    text = compared(tmp_path, capsys, both={"water_value": 1000.0}, water_value=1000.0, weights=(2, 1, 1))
    assert numbers_of("its value", text)[0] == approx(1000 * (130 / 4 - 80 / 3), abs=0.01)


def test_the_water_in_a_raised_dam_counts(tmp_path, capsys):
    text = compared(tmp_path, capsys, lake={"max_hm3": 500, "start_hm3": 400})
    assert numbers_of("its value", text)[0] == 9000 * 250


def test_a_lake_that_only_one_run_has_is_named(tmp_path, capsys):
    assert "The water in L, M is not counted" in compared(tmp_path, capsys, name="M")


def test_a_situation_of_no_weight_is_no_sample(tmp_path):
    def cost_error(name, weights):
        run = vmargo.run(write_case(tmp_path / name, weights=weights), tmp_path / f"{name}-out", workers=0)
        return run.info["summary"]["standard_errors"]["cost"]

    assert cost_error("one", (1, 0, 0)) is None and cost_error("two", (1, 1, 0)) == approx(error(5000 * DEMANDS[:2]))


def test_a_pruned_run_is_compared_by_its_summary(tmp_path, capsys):
    compared(tmp_path, capsys, water_value=0.0)
    shutil.rmtree(tmp_path / "b/chronicles/hydro")
    assert cli("compare", tmp_path / "a", tmp_path / "b") == 0 and "No standard errors" not in capsys.readouterr().out
    shutil.rmtree(tmp_path / "b/yearly")
    assert cli("compare", tmp_path / "a", tmp_path / "b") == 0
    text = capsys.readouterr().out
    assert "No standard errors" in text and f"{-5000 * np.minimum(DEMANDS, 150).mean():+,.2f}" in text


def test_a_penalty_ahead_is_not_counted_as_the_value_of_water(tmp_path, capsys):
    """A least release in the second step lacks water. One hm3 can spare 100 MWh of shortage at the most."""
    for name, start in (("a", 50), ("b", 40)):
        system = small_system(
            0.0,
            (100.0,),
            calendar=time.Calendar(2021, 2, 0, 1, 2, time.even_months(2)),
            sites=hydro.Sites.of(["L"], max_hm3=200, start_hm3=start, min_release_m3s=[[0], [100 / 0.36]]),
            plants=hydro.Plants.of(["H"], area=0, site=0, capacity_mw=200, kwh_per_m3=0.1),
        )
        write_new_files(tmp_path / f"{name}-case", dict(table_files(system)))
        vmargo.run(tmp_path / f"{name}-case", tmp_path / name, workers=0, set={"oscar.method": "sddp"})
    assert cli("compare", tmp_path / "a", tmp_path / "b") == 0
    text = capsys.readouterr().out
    assert "-1,000,000.00" in text and "hold a penalty" in text


def test_a_sweep_says_when_its_variants_come_from_two_models(tmp_path, capsys):
    write_case(tmp_path / "case")
    (tmp_path / "study.yaml").write_text("case: case\nsweep: {variants: {same: {factor.demand: 1}}}")
    command = "sweep", tmp_path / "study.yaml", "--out", tmp_path / "out", "--workers=0"
    assert cli(*command) == 0 and "versions" not in capsys.readouterr().err
    edit(tmp_path / "out/variants/000-base/run.json", '"model_revision"', '"earlier"')
    assert cli(*command) == 0 and "warning: same: This variant and the base" in capsys.readouterr().err
    released = (
        "variant cost cost_change mean_price shortage_probability shed_gwh demand_gwh folder error reused_water_values"
    )
    assert list(pd.read_csv(tmp_path / "out/comparison.csv"))[:11] == [*released.split(), "fuel GWh"]
