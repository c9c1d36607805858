"""Small studies in situations that trip up hydrothermal models. Each expected value is worked by hand.

Steps last 100 hours, and water gives 0.1 kWh/m3: one hm3 is one MW for a step, and 5,000 $ of fuel at 50 $/MWh.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import linprog

from tests.support import cli
from tests.table_cases import HM3, PLANT, both_methods, by_step

PUMPED = "name,area,site,flows_to,pump,capacity_mw,kwh_per_m3|H,A,L,Low,false,100,0.1|P,A,Low,L,true,100,0.125"


def costs(run):
    return run["weeks"].groupby("situation").cost.sum().tolist()


def missed(run):
    return {(row.rule, row.asset): round(row.amount, 6) for row in run["violations"].itertuples()}


@pytest.mark.parametrize(("losses", "spill_cost"), [((0.1, 0.1), 0.01), ((0.3, 0.1), 0.01), ((0.1, 0.3), 5000)])
def test_parallel_lines_do_not_burn_water_that_would_spill(study, losses, spill_cost):
    run = study(
        areas="name,demand_mw|A,100|B,45",
        lines="name,start,end,forward_mw,backward_mw,loss|one,A,B,500,500,{}|two,A,B,500,500,{}".format(*losses),
        sites=f"name,max_hm3,start_hm3,inflow_m3s,spill_cost|L,100,100,{400 * HM3},{spill_cost}",
        plants=PLANT.format(300),
    )
    assert [run["hydro"].mw.sum(), run["lines"].flow_mw.abs().sum(), run["lines"].loss_mw.sum()] == approx([150, 50, 5])
    assert run["subsystems"].price.tolist() == [0, 0]


def test_a_surplus_is_reported_where_it_arises_and_is_not_sent_round_a_ring(study):
    run = study(
        areas="name,demand_mw|A,100|B,18|C,0",
        paliers="name,area,available_mw,forced_mw|T,A,200,150",
        lines="name,start,end,forward_mw,backward_mw,loss|AB,A,B,500,500,0.1|BC,B,C,500,500,0.05|CA,C,A,500,500,0.2",
    )
    assert run["lines"].flow_mw.tolist() == approx([20, 0, 0]) and missed(run) == {("surplus", "A"): 30}
    assert run["subsystems"].price.tolist() == [0, 0, 0]


def test_a_negative_offer_is_not_earned_on_losses(study):
    run = study(
        areas="name,demand_mw|A,100|B,45",
        lines="name,start,end,forward_mw,backward_mw,loss|one,A,B,500,500,0.1|two,A,B,500,500,0.2",
        renewables="name,area,available_mw,cost|W,A,900,-90",
    )
    assert run["lines"].flow_mw.tolist() == approx([50, 0]) and run["subsystems"].price.tolist() == approx([-90, -100])


@pytest.mark.parametrize(
    ("start", "spillway", "pumped", "surplus"), [(100, 0, 0, 15), (100, "", 0, 15), (96, "", 5, 10)]
)
def test_a_pump_takes_only_the_surplus_that_it_can_store(study, start, spillway, pumped, surplus):
    run = study(
        paliers="name,area,available_mw,forced_mw|T,A,200,115",
        sites=f"name,max_hm3,start_hm3,spills_to,max_spill_m3s|L,100,{start},Low,{spillway}|Low,100,50,,",
        plants=PUMPED,
    )
    assert run["hydro"].mw.tolist() == approx([0, -pumped]) and missed(run) == {("surplus", "A"): surplus}


def test_a_pump_does_not_move_a_surplus_to_another_block_to_lose_some(study):
    run = study(
        blocks="name,hours|day,50|night,50",
        paliers="name,area,available_mw,forced_mw|T,A,200,115",
        sites="name,max_hm3,start_hm3,spills_to,max_spill_m3s|L,100,100,Low,0|Low,100,50,,",
        plants=PUMPED,
    )
    assert run["hydro"].mw.tolist() == approx([0] * 4) and run["subsystems"].surplus_mw.tolist() == approx([15, 15])


def test_small_basins_cycle_once_a_day(study):
    run = study(
        blocks="name,hours|peak,50|base,50",
        areas="name|A",
        areas__demand_mw="block,A|1,280|2,100",
        paliers="name,area,available_mw|T,A,200|U,A,200",
        palier_fuels="palier,fuel,cost|T,gas,20|U,gas,100",
        sites="name,max_hm3,start_hm3,spills_to|L,0.1,0,Low|Low,0.1,0.1,",
        plants=PUMPED,
    )
    assert 50 * run.table("hydro", plant="H").mw.sum() == approx(10 * 100 / 24)


@pytest.mark.parametrize(("pondage", "peak_mw"), [("", 80), (0, 40), (1.2, 50)])
def test_pondage_limits_the_water_that_a_river_moves_to_the_peak(study, pondage, peak_mw):
    """1.2 hm3 a day is 5 hm3 in 100 hours, or 10 MW for the peak's 50."""
    run = study(
        blocks="name,hours|peak,50|base,50",
        areas="name|A",
        areas__demand_mw="block,A|1,300|2,100",
        paliers="name,area,available_mw|T,A,200|U,A,200",
        palier_fuels="palier,fuel,cost|T,gas,20|U,gas,100",
        sites=f"name,inflow_m3s,pondage_hm3|L,{40 * HM3},{pondage}",
        plants=PLANT.format(100),
    )
    assert run["hydro"].mw.tolist() == approx([peak_mw, 80 - peak_mw])


@both_methods
def test_a_lake_makes_room_for_a_known_flood(study, method):
    run = study(
        3,
        oscar={"method": method},
        sites=f"name,max_hm3,start_hm3,max_release_m3s|L,200,200,{150 * HM3}",
        sites__inflow_m3s=by_step("L", [0, 0, 300 * HM3]),
        plants=PLANT.format(20),
    )
    assert not missed(run) and run["reservoirs"].end_hm3[1] <= 50 + 1e-6 and costs(run) == approx([240 * 5000])


def test_water_that_will_break_a_limit_is_worth_less_than_nothing(study):
    run = study(
        2,
        sites=f"name,max_hm3,start_hm3,max_release_m3s|L,200,200,{50 * HM3}",
        sites__inflow_m3s=by_step("L", [0, 150 * HM3]),
        plants=PLANT.format(20),
    )
    assert run["reservoirs"].water_value[0] < 0 and missed(run) == {("maximum release", "L"): 50}


@both_methods
@pytest.mark.parametrize(("inflow", "ends"), [(0, [150, 150, 150]), (30, [130, 120, 150])])
def test_a_lake_keeps_what_a_rising_minimum_will_ask(study, method, inflow, ends):
    """Fuel gets cheaper, so water is used as early as the minimum allows."""
    run = study(
        3,
        oscar={"method": method},
        sites=f"name,max_hm3,start_hm3,inflow_m3s|L,200,200,{inflow * HM3}",
        sites__min_hm3=by_step("L", [0, 0, 150]),
        palier_fuels__cost=by_step("T", [60, 50, 40]),
        plants=PLANT.format(100),
    )
    assert run["reservoirs"].end_hm3.tolist() == approx(ends) and not missed(run)


@pytest.mark.parametrize(("method", "optimised"), [("tables", "true"), ("sddp", "true"), ("tables", "false")])
def test_a_final_level_is_kept_or_reported(study, method, optimised):
    def ending(start):
        sites = f"name,max_hm3,start_hm3,inflow_m3s,final_hm3,optimised|L,200,{start},{20 * HM3},105,{optimised}"
        return study(3, {"extra_years": 1}, {"method": method}, sites=sites, plants=PLANT.format(100))

    assert costs(ending(100)) == approx([(300 - 55) * 5000]) and missed(ending(0)) == {("final level", "L"): 45}


@pytest.mark.parametrize(("case", "oscar"), [({}, {"steady_state": True}), ({"extra_years": 1}, {"method": "sddp"})])
def test_a_study_that_ends_in_june_repeats_the_whole_year(study, case, oscar):
    run = study(
        12,
        {"end": [2030, 6], "discount": 0.99} | case,
        oscar,
        sites="name,max_hm3,start_hm3,levels|L,300,0,30",
        sites__inflow_m3s=by_step("L", [100 * HM3] * 6 + [0] * 6),
        palier_fuels__cost=by_step("T", [40] * 6 + [90] * 6),
        plants=PLANT.format(100),
    )
    assert run["reservoirs"].end_hm3.iloc[-1] == approx(300)


@pytest.fixture
def four_lakes(study):
    """A run of 24 known steps by SDDP, and their optimum as one LP."""
    random, power, room = np.random.default_rng(4), [80, 50, 60, 70], [400, 500, 400, 800]
    inflow, demand = 10 * random.integers(0, 9, (24, 4)), 10 * random.integers(20, 33, 24)
    # The columns are, for each step: turbined, spilled and kept water of each lake, then fuel and shortage.
    water = np.kron(np.eye(24), np.hstack([np.eye(4)] * 3 + [np.zeros((4, 2))]))
    water -= np.kron(np.eye(24, k=-1), np.eye(4, 14, k=8))
    optimum = linprog(
        np.tile([0] * 12 + [5000, 100_000], 24),
        A_eq=np.vstack([water, np.kron(np.eye(24), [1] * 4 + [0] * 8 + [1, 1])]),
        b_eq=np.append(inflow + 300 * (np.arange(24) == 0)[:, None], demand),
        bounds=[(0, top) for top in [*power, *[None] * 4, *room, 100, None]] * 24,
    ).fun
    tables = {
        "areas": "name|A",
        "areas__demand_mw": by_step("A", demand),
        "paliers": "name,area,available_mw|T,A,100",
        "sites": "name,max_hm3,start_hm3,spill_cost|" + "|".join(f"L{n},{room[n]},300,0" for n in range(4)),
        "sites__inflow_m3s": by_step("L0,L1,L2,L3", [",".join(map(str, row * HM3)) for row in inflow]),
        "plants": "name,area,site,capacity_mw,kwh_per_m3|" + "|".join(f"H{n},A,L{n},{power[n]},0.1" for n in range(4)),
    }
    return lambda **oscar: study(24, oscar={"method": "sddp", **oscar}, **tables), optimum


def test_sddp_goes_on_past_a_flat_bound_until_its_policy_agrees(four_lakes):
    run_with, optimum = four_lakes
    run = run_with()
    policy = run.info["policy"]
    assert policy["converged"] and policy["stopped_by"] == "tolerance" and not run.info["warnings"]
    assert [*costs(run), policy["lower_bound"], policy["upper_estimate"]] == approx([optimum] * 3, rel=1e-3)
    assert (
        run_with(tolerance=0, iterations=policy["iterations"] + 9).info["policy"]["iterations"]
        == policy["iterations"] + 9
    )


def test_sddp_says_when_it_has_not_converged(four_lakes, caplog):
    run_with, optimum = four_lakes
    run = run_with(iterations=2)
    policy = run.info["policy"]
    assert (
        not policy["converged"]
        and "has not converged" in caplog.text
        and "has not converged" in run.info["warnings"][0]
    )
    assert policy["lower_bound"] <= optimum * (1 + 1e-9) < policy["upper_estimate"] == approx(costs(run)[0])


@both_methods
def test_every_starting_level_is_trained(study, method):
    run = study(
        3,
        oscar={"method": method},
        situations="weight|3|1",
        sites="name,max_hm3,levels|L,400,100",
        sites__start_hm3="situation,L|1,400|2,100",
        palier_fuels__cost=by_step("T", [20, 20, 300]),
        plants=PLANT.format(100),
    )
    assert costs(run) == approx([0, 400_000], abs=1e-3)
    assert method == "tables" or run.info["policy"]["lower_bound"] == approx(100_000)


@pytest.mark.parametrize(("start", "inflow", "cost", "left"), [(0, 20, 1_500_000, 60), (100, 30, 1_050_000, 100)])
def test_a_high_terminal_value_borrows_no_water(study, start, inflow, cost, left):
    run = study(
        3,
        oscar={"method": "sddp", "terminal": {"L": [[100, 1e7]]}},
        sites=f"name,max_hm3,start_hm3,inflow_m3s|L,200,{start},{inflow * HM3}",
        plants=PLANT.format(100),
    )
    assert [run.info["policy"]["lower_bound"] + left * 1e7, *costs(run)] == approx([cost] * 2)


@both_methods
def test_a_high_terminal_value_does_not_outrank_a_least_release(study, method):
    sites = f"name,max_hm3,start_hm3,min_release_m3s|L,200,90,{10 * HM3}"
    run = study(3, oscar={"method": method, "terminal": {"L": [[100, 1e7]]}}, sites=sites, plants=PLANT.format(100))
    assert run["reservoirs"].end_hm3.tolist() == approx([80, 70, 60]) and not missed(run)


def test_a_value_that_rises_with_the_volume_gets_a_warning(study):
    values = "site,year,up_to_hm3,value|L,2030,100,1000|L,2030,200,9000"
    run = study(sites="name,max_hm3,start_hm3|L,200,100", plants=PLANT.format(100), declared_values=values)
    assert [warning[:59] for warning in run.info["warnings"]] == [
        "declared_values.csv:3: a value of L rises with the volume; "
    ]


def test_negative_offers_set_negative_prices(study):
    run = study(3, renewables="name,area,available_mw|W,A,150", renewables__cost=by_step("W", [-30, -600, -5000]))
    for price in ("price", "price_a", "price_b"):
        assert run["subsystems"][price].tolist() == approx([-30, -600, -5000])
    assert costs(run) == approx([-5630 * 100 * 100]) and not missed(run)


def test_an_import_or_a_fuel_may_have_a_negative_price(study):
    assert costs(study(exchanges="name,area,import_mw,import_spot_price|N,A,60,-10")) == approx([140_000])
    run = study(palier_fuels="name,palier,fuel,cost|T,T,gas,-7")
    assert costs(run) == approx([-70_000]) and run["subsystems"].iloc[0][["price", "price_g"]].tolist() == [-7, -7]


@pytest.mark.parametrize(
    ("hours", "firsts"), [(24, ["2030-04-01", "2031-02-01"]), (730, ["2030-04-01", "2031-01-30 04:00"])]
)
def test_hours_are_dated_from_the_first_month_of_the_year(study, tmp_path, hours, firsts):
    run = study(12, {"months": [4, 5, 6, 7, 8, 9, 10, 11, 12, 1, 2, 3]}, blocks=f"name,hours|all,{hours}")
    for week, first in zip((1, 11), firsts, strict=True):
        options = "--situation=1", "--workers=0", "--year=2030", f"--week={week}", "--weeks=1"
        assert cli("hourly", "weeks", run.location, "--out", tmp_path / f"hours{week}", *options) == 0
        assert pd.read_parquet(tmp_path / f"hours{week}/prices.parquet").time.min() == pd.Timestamp(first)


def test_an_hourly_week_burns_no_power_either(study, tmp_path):
    run = study(
        blocks="name,hours|all,24",
        areas="name,demand_mw|A,100|B,45",
        lines="name,start,end,forward_mw,backward_mw,loss|one,A,B,500,500,0.1|two,A,B,500,500,0.1",
        renewables="name,area,available_mw,cost|W,A,900,-90",
    )
    assert cli("hourly", "weeks", run.location, "--out", tmp_path / "hours", "--situation=1", "--workers=0") == 0
    assert pd.read_parquet(tmp_path / "hours/generation.parquet").mw.sum() == approx(24 * 150)


FORCED = "name,area,available_mw,forced_mw|T,A,200,115"


@pytest.mark.parametrize("channels", [None, f"name,site,flows_to,min_m3s|eco,L,Low,{5 * HM3}"])
def test_a_least_release_is_no_waste_while_spare_wind_is_pumped(study, channels):
    run = study(
        renewables="name,area,available_mw|W,A,900",
        sites="name,max_hm3,start_hm3,spills_to,optimised,default_value,min_release_m3s"
        f"|L,200,50,Low,false,5000,{5 * HM3 * (not channels)}|Low,200,150,,false,1,0",
        plants=PUMPED,
        **({"channels": channels} if channels else {}),
    )
    assert not missed(run) and run["reservoirs"].end_hm3[0] == approx(50 + 80 - 5)


@pytest.mark.parametrize(
    ("between", "channel", "plants"),
    [
        ("X,0,0,Low,0", "L,X", PUMPED.replace("H,A,L", "H,A,X")),
        ("X,0,0,Low,", "L,X", PUMPED),
        ("X,0,0,,", "X,L", PUMPED.replace("Low,L,true", "Low,X,true")),
    ],
    ids=["a tunnel to the turbine", "a channel to a reach", "a forebay"],
)
def test_no_surplus_is_burnt_in_a_longer_circuit(study, between, channel, plants):
    sites = f"name,max_hm3,start_hm3,spills_to,max_spill_m3s|L,100,100,Low,|Low,100,50,,|{between}"
    run = study(paliers=FORCED, sites=sites, channels=f"name,site,flows_to|c,{channel}", plants=plants)
    assert run["hydro"].mw.tolist() == approx([0, 0]) and missed(run) == {("surplus", "A"): 15}


@pytest.mark.parametrize("offer", [0, -90])
def test_water_does_not_carry_power_past_a_line_that_has_room(study, offer):
    run = study(
        areas="name,demand_mw|A,100|B,90",
        lines="name,start,end,forward_mw,backward_mw,loss|AB,A,B,500,500,0.1",
        renewables=f"name,area,available_mw,cost|W,A,900,{offer}",
        sites="name,max_hm3,start_hm3,spills_to,optimised,default_value|L,100,100,Low,false,2000|Low,100,50,,false,1",
        plants=PUMPED.replace("H,A", "H,B"),
    )
    assert run["hydro"].mw.tolist() == approx([0, 0]) and run["lines"].flow_mw.item() == approx(100)


def test_a_surplus_at_night_is_pumped_for_the_peak(study):
    """The pump takes all 15 MW, and the turbine gives back 12."""
    run = study(
        blocks="name,hours|peak,50|night,50",
        areas="name|A",
        areas__demand_mw="block,A|1,190|2,100",
        paliers=FORCED,
        sites="name,max_hm3,start_hm3,spills_to,optimised,default_value|L,100,100,Low,false,9000|Low,100,50,,false,0",
        plants=PUMPED,
    )
    assert run["hydro"].mw.tolist() == approx([12, 0, 0, -15]) and not missed(run)


def test_tables_do_not_plan_to_burn_a_flood_in_a_line(study):
    run = study(
        3,
        areas="name,demand_mw|A,100|B,0",
        lines="name,start,end,forward_mw,backward_mw,loss|one,A,B,1000,1000,0.1",
        sites=f"name,max_hm3,start_hm3,max_spill_m3s,levels|L,400,400,{60 * HM3},40",
        sites__inflow_m3s=by_step("L", [0, 0, 460 * HM3]),
        plants=PLANT.format(300),
    )
    assert not missed(run) and run["reservoirs"].end_hm3[1] <= 100 + 1e-6


@both_methods
@pytest.mark.parametrize(
    ("sites", "plants"),
    [("L,100,60,60,Low|Low,200,100,0,", PUMPED), ("L,200,60,60,|U,300,300,0,L", PLANT.format(100))],
    ids=["by a pump", "from the lake above"],
)
def test_no_load_is_shed_for_a_level_that_can_be_regained(study, method, sites, plants):
    run = study(
        3,
        oscar={"method": method},
        paliers="name,area|T,A",
        paliers__available_mw=by_step("T", [50, 200, 200]),
        sites=f"name,max_hm3,start_hm3,final_hm3,spills_to|{sites}",
        sites__max_release_m3s=by_step(sites.split("|")[1].split(",")[0], [0, 1000, 1000]),
        plants=plants,
    )
    assert run["weeks"].shed_mwh.sum() == 0 and not missed(run)


@both_methods
def test_water_that_an_upper_lake_must_keep_is_not_promised_to_the_lower(study, method):
    run = study(
        3,
        oscar={"method": method},
        sites=f"name,max_hm3,start_hm3,final_hm3,spills_to,inflow_m3s|L,200,100,100,,0|U,200,10,100,L,{30 * HM3}",
        plants="name,area,site,flows_to,capacity_mw,kwh_per_m3|H,A,L,,50,0.1|G,A,U,L,50,0.1",
        palier_fuels__cost=by_step("T", [60, 50, 40]),
    )
    assert costs(run) == approx([1_500_000]) and not missed(run)


@both_methods
@pytest.mark.parametrize("loss", ["diversion_m3s", "min_release_m3s"])
@pytest.mark.parametrize("least", [[0, 0, 150], [150, 150, 150]])
def test_a_lake_keeps_what_it_will_lose_before_a_minimum(study, method, loss, least):
    run = study(
        3,
        oscar={"method": method},
        sites=f"name,max_hm3,start_hm3,{loss}|L,200,200,{10 * HM3}",
        sites__min_hm3=by_step("L", least),
        palier_fuels__cost=by_step("T", [60, 50, 40]),
        plants=PLANT.format(100),
    )
    assert run["reservoirs"].end_hm3.tolist() == approx([170, 160, 150])


@both_methods
def test_a_lake_on_declared_values_is_led_to_its_final_level(study, method):
    run = study(
        3,
        oscar={"method": method},
        sites="name,max_hm3,start_hm3,final_hm3|L,200,200,150|M,100,10,0",
        declared_values="site,year,up_to_hm3,value|L,2030,200,1000",
        plants=PLANT.format(100) + "|G,A,M,10,0.1",
    )
    assert costs(run) == approx([(300 - 60) * 5000]) and not missed(run)


@pytest.mark.parametrize(("count", "chronicles", "kept"), [(60, [], 0), (2, [], 100), (2, [2], 0)])
def test_a_guide_weighs_a_dry_chronicle_by_its_share(study, count, chronicles, kept):
    """Using the water now saves 150 $/MWh. The first chronicle alone would then miss the level, at 1,500."""
    flows = (f"{c},{step},{100 * HM3 * (c > 1 and step == 2)}" for c in range(1, count + 1) for step in (1, 2))
    run = study(
        2,
        oscar={"markov": False, "chronicles": chronicles},
        situations="weight,inflow|1,2",
        sites="name,max_hm3,start_hm3,final_hm3|L,200,100,100",
        sites__inflow_m3s="|".join(["chronicle,step,L", *flows]),
        palier_fuels__cost=by_step("T", [200, 50]),
        plants=PLANT.format(100),
    )
    assert run["reservoirs"].end_hm3[0] == approx(kept)


def test_the_order_of_the_starting_levels_does_not_move_the_head_that_sddp_assumes(study):
    def run(first, second):
        return study(
            3,
            oscar={"method": "sddp"},
            situations="weight|1|1",
            sites="name,max_hm3|L,400",
            sites__start_hm3=f"situation,L|1,{first}|2,{second}",
            efficiency_curves="plant,x,kwh_per_m3|H,0,0.05|H,100,0.05|H,400,0.2",
            palier_fuels__cost=by_step("T", [20, 20, 300]),
            plants=PLANT.format(100),
        )

    assert costs(run(400, 100)) == approx(costs(run(100, 400))[::-1])
