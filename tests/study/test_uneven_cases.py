"""Uneven steps, seepage, terminal cuts and changing hydrologies, by hand, on the tables of `table_cases.py`."""

import pandas as pd
import pytest
from pytest import approx

from tests.support import cli
from tests.table_cases import HM3, PLANT, both_methods, by_step
from vmargo import InputError

UNEVEN = {
    "blocks": "name|a|b|c",
    "blocks__hours": "step,a,b,c|1,24,24,24|2,744,0,0|3,48,120,0",
    "areas": "name|A",
    "areas__demand_mw": "block,A|1,100|2,50|3,10",
}
DATED = {"first_day": "2030-12-29"}


@both_methods
def test_steps_of_other_lengths_and_numbers_of_blocks(study, tmp_path, method):
    lake = {"sites": "name,max_hm3,start_hm3|L,100,100", "plants": PLANT.format(5)}
    run = study(3, DATED, {"method": method}, situations="weight|1|3", **UNEVEN, **lake)
    mwh = 24 * 160 + 744 * 100 + 48 * 100 + 120 * 50
    assert run.info["summary"]["cost"] == approx(50 * (mwh - 5 * 984)) and run.info["summary"]["demand_gwh"] == approx(
        mwh / 1000
    )
    areas = run.expected("subsystems")
    assert areas[["week", "block", "hours"]].values.tolist() == [
        [1, 1, 24],
        [1, 2, 24],
        [1, 3, 24],
        [2, 1, 744],
        [3, 1, 48],
        [3, 2, 120],
    ]
    assert set(areas.price) == {50} and run.table("thermal", week=3, situation=1).mw.tolist() == approx([95, 45])

    assert cli("export", run.location) == 0 == cli("explain", run.location, "--situation=1", "--year=2030", "--week=3")
    months = pd.read_csv(f"{run.location}/export/monthly.csv").query("IZZ == 0 and TIPO == 'DEM' and Id3 == 'ENERGIA'")
    assert months.set_index("ANIO")[["MES12", "MES01", "MES02"]].fillna(0).to_numpy().ravel() == approx(
        [3.84, 0, 0, 0, 74.4, 10.8]
    )
    assert (
        cli("hourly", "weeks", run.location, "--weeks=3", "--situation=1", "--workers=0", "--out", tmp_path / "h") == 0
    )
    hours = pd.read_parquet(tmp_path / "h/prices.parquet")
    assert (
        hours.time.tolist() == pd.date_range("2030-12-29", periods=984, freq="h").tolist()
        and hours.demand_mw.sum() == mwh
    )


def test_only_a_steps_last_blocks_may_be_absent(study):
    with pytest.raises(InputError, match="block b has 0 hours in week 2 of 2030"):
        study(2, **UNEVEN | {"blocks__hours": "step,a,b,c|1,1,1,1|2,1,0,1"})


@both_methods
def test_each_step_may_have_its_own_discount(study, method):
    lake = {
        "sites": "name,max_hm3,start_hm3|L,50,50",
        "plants": PLANT.format(100),
        "palier_fuels": "name,palier,fuel|T,T,gas",
    }
    run = study(
        3, {"step_discounts": [1, 0.5, 1]}, {"method": method}, palier_fuels__cost=by_step("T", [50, 60, 100]), **lake
    )
    assert run["hydro"].mw.tolist() == approx([0, 50, 0])
    assert run["weeks"].discounted_cost.tolist() == approx([500_000, 300_000, 500_000])


@both_methods
def test_seepage_follows_the_volume_and_lowers_the_value_of_water(study, tmp_path, method):
    """A fifth of the lake seeps in each step to a plant that makes half as much of it, and only step 2 has turbines.

    A hm3 left after step 1 is thus worth 0.8 x 5,000 + 0.2 x 2,500.
    """
    run = study(
        2,
        oscar={"method": method},
        sites="name,max_hm3,start_hm3,seeps_to|L,50,50,Low|Low,0,0,",
        plants="name,area,site,capacity_mw,kwh_per_m3|H,A,L,,0.1|R,A,Low,100,0.05",
        plants__capacity_mw=by_step("H", [0, 100]),
        seepage_curves=f"site,volume_hm3,flow_m3s|L,0,0|L,50,{10 * HM3}",
    )
    lake = run.table("reservoirs", site="L")
    assert run["seepage"].seeped_hm3.tolist() == approx([10, 8]) and lake.end_hm3.tolist() == approx([40, 0], abs=1e-6)
    assert run["hydro"].mw.tolist() == approx([0, 5, 32, 4]) and lake.water_value.iloc[0] == approx(4500)
    assert (lake.start_hm3 + lake.inflow_hm3 - lake.turbined_hm3 - lake.spilled_hm3).tolist() == approx(
        [40, 0], abs=1e-6
    )
    assert cli("hourly", "weeks", run.location, "--situation=1", "--workers=0", "--out", tmp_path / "h") == 0
    assert pd.read_parquet(tmp_path / "h/lakes.parquet").end_hm3[0] == approx(40)


def test_yield_power_and_least_output_follow_the_case(study):
    """Half full, the plant makes 0.15 kWh/m3 and at most 30 MW."""
    lake = {
        "plants": "name,area,site,capacity_mw,kwh_per_m3,min_mw|H,A,L,100,0.1,6",
        "efficiency_curves": "plant,x,kwh_per_m3|H,0,0.1|H,200,0.2",
        "power_curves": "plant,volume_hm3,mw|H,0,10|H,200,50",
    }
    sites = "name,max_hm3,start_hm3,optimised,default_value|L,200,100,false,{}"
    free, dear = (study(sites=sites.format(value), **lake) for value in (1, 20_000))
    assert (free["hydro"].mw.item(), free["reservoirs"].turbined_hm3.item()) == approx((30, 20))
    assert (dear["hydro"].mw.item(), dear["reservoirs"].turbined_hm3.item()) == approx((6, 4))


@both_methods
@pytest.mark.parametrize(("cost", "left"), [(2000, 0), (3000, 40)])
def test_a_target_level_is_kept_if_it_costs_more_than_fuel_to_miss(study, method, cost, left):
    """It is charged at the end of both steps. Fuel costs 5,000 for each hm3."""
    sites = f"name,max_hm3,start_hm3,target_hm3,target_cost|L,100,70,40,{cost}"
    run = study(
        2,
        oscar={"method": method},
        sites=sites,
        plants="name,area,site,kwh_per_m3|H,A,L,0.1",
        plants__capacity_mw=by_step("H", [100, 0]),
    )
    # A table blurs the second step's target over the width of one of its levels.
    kept = run["reservoirs"].end_hm3.iloc[0]
    assert kept == approx(left, abs=1e-6 if method == "sddp" else 5.01) and run["violations"].empty
    assert run["weeks"].cost.sum() == approx(5000 * (200 - 70 + kept))


@both_methods
def test_terminal_cuts_value_the_lakes_together(study, method):
    """Their first 60 hm3 together are worth 8,000 each, and the rest 1,000. Fuel costs 5,000, and only H can run."""
    run = study(
        oscar={"method": method},
        sites="name,max_hm3,start_hm3|L,100,80|M,100,30",
        plants=PLANT.format(100),
        terminal_cuts="name,worth|steep,7e6|flat,7.42e6",
        terminal_slopes="cut,site,value|steep,L,8000|steep,M,8000|flat,L,1000|flat,M,1000",
    )
    # A table sees both lakes equally full, which here is where they end.
    assert run["reservoirs"].end_hm3.tolist() == approx([30, 30], abs=1e-6 if method == "sddp" else 5)


def test_a_slope_of_a_lake_that_is_not_optimised_is_refused(study):
    with pytest.raises(InputError, match=r"terminal_slopes\.csv:2: L is not an optimised lake"):
        study(
            sites="name,max_hm3,optimised|L,100,false",
            terminal_cuts="name,worth|c,0",
            terminal_slopes="cut,site,value|c,L,1",
        )


@both_methods
def test_a_situation_may_change_its_hydrology_from_step_to_step(study, method):
    """Each chronicle stays dry or wet, but the situations change over. So a filled lake must save for step 2."""
    run = study(
        2,
        {"class_weights": [1, 1]},
        {"method": method},
        situations="name|dry-wet|wet-dry",
        situations__inflow_by_step="step,dry-wet,wet-dry|1,1,2|2,2,1",
        sites="name,max_hm3|L,100",
        sites__inflow_m3s=f"chronicle,L|1,0|2,{100 * HM3}",
        plants=PLANT.format(100),
        palier_fuels="name,palier,fuel|T,T,gas",
        palier_fuels__cost=by_step("T", [50, 80]),
    )
    assert run["weeks"].chronicle.tolist() == [1, 2, 2, 1]
    assert run["hydro"].mw.tolist() == approx([0, 100, 0, 100], abs=1e-4)


@both_methods
@pytest.mark.parametrize("later", ["1,2", "2,1"])
def test_paths_that_are_equally_wet_share_their_future(study, method, later):
    """Neither has inflow in step 1, so kept water is worth half of 7,000, and it is all used at 5,000."""
    run = study(
        2,
        oscar={"method": method},
        situations="name|one|other",
        situations__inflow_by_step=f"step,one,other|1,1,1|2,{later}",
        sites="name,max_hm3,start_hm3|L,100,50",
        sites__inflow_m3s=f"chronicle,L|1,0|2,{200 * HM3}",
        plants=PLANT.format(100),
        palier_fuels="name,palier,fuel|T,T,gas",
        palier_fuels__cost=by_step("T", [50, 70]),
    )
    assert run.info["summary"]["cost"] == approx(600_000)


def test_a_step_without_its_peak_block_still_commits(study):
    run = study(
        2,
        {"commitment": True},
        blocks="name,peak|a,false|b,true",
        blocks__hours="step,a,b|1,10,10|2,20,0",
        paliers="name,area,available_mw,committed,minimum_share|T,A,200,true,0.2",
    )
    assert run["weeks"].cost.tolist() == approx([100_000] * 2)
